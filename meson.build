project('gst-hmpg', 'c', version: files('internal/base/version/VERSION'), license: 'MIT', meson_version: '>=0.57')

dependency('gstreamer-1.0', version: '>=1.22')
dependency('gstreamer-rtp-1.0')
go = find_program('go')
build = find_program('scripts/build')

# Go knows what is stale, so it is asked each time.
plugin = custom_target('plugin',
  output: 'libgsthmpg.so',
  command: [build, 'plugin', '@OUTPUT@'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
)
custom_target('typefind',
  output: 'libgsthmpgtypefind.so',
  command: [build, 'typefind', '@OUTPUT@'],
  depend_files: ['typefind/typefind.c', 'internal/base/version/VERSION'],
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
)
custom_target('command',
  output: 'hmpg',
  command: [build, 'command', '@OUTPUT@'],
  build_always_stale: true,
  install: true,
  install_dir: get_option('bindir'),
  install_mode: 'rwxr-xr-x',
)
custom_target('web',
  output: 'hmpg-web',
  command: [build, 'web', '@OUTPUT@'],
  build_always_stale: true,
  install: true,
  install_dir: get_option('bindir'),
  install_mode: 'rwxr-xr-x',
)
custom_target('manual',
  output: 'hmpg.1',
  command: [build, 'manual', '@OUTPUT@'],
  build_always_stale: true,
  install: true,
  install_dir: get_option('mandir') / 'man1',
)
custom_target('completion',
  output: 'hmpg.bash',
  command: [build, 'completion', '@OUTPUT@'],
  build_always_stale: true,
  install: true,
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
install_data('wireshark/hmpg.lua', 'descriptions/gamepad.hjif', 'descriptions/rumble.hjif', 'descriptions/seat.hjif', 'descriptions/vest.hjif', install_dir: get_option('datadir') / 'gst-hmpg')

test('core', go,
  args: ['test', './mihs', './payload', './fmtp', './codec/...', './octreeroi', './cmd/...'],
  workdir: meson.current_source_dir(),
  timeout: 600,
)
test('loopback', find_program('scripts/demo'),
  env: {'BUILD': meson.current_build_dir()},
  depends: plugin,
  timeout: 120,
)
