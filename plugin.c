/* The plugin's descriptor, which must not live in Go's memory. */
#include "_cgo_export.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#define PACKAGE "gst-hmpg"
/* A test keeps this equal to internal/base/version/VERSION. */
#define PLUGIN_VERSION "0.1.0"

/* Go's monitor thread polls every 20 microseconds while callbacks come and go,
 * which costs more than the packets do. It inherits this slack, and polls less. */
#define RUNTIME_TIMER_SLACK_NS 5000000

static struct sigaction host_sigurg;
static long host_timer_slack;
static struct rlimit host_files;

__attribute__((constructor (101))) static void
before_go_starts (void)
{
  sigaction (SIGURG, NULL, &host_sigurg);
  getrlimit (RLIMIT_NOFILE, &host_files);
  host_timer_slack = prctl (PR_GET_TIMERSLACK);
  prctl (PR_SET_TIMERSLACK, RUNTIME_TIMER_SLACK_NS);
}

/* Go's own constructor has no priority either, and is linked first. */
__attribute__((constructor)) static void
after_go_starts (void)
{
  prctl (PR_SET_TIMERSLACK, host_timer_slack);
}

static gboolean
plugin_init (GstPlugin *plugin)
{
  gboolean ok = hmpgPluginInit (plugin);

  /* Go has raised it, and a host that uses select() cannot take more files. */
  setrlimit (RLIMIT_NOFILE, &host_files);
  /* A Go host preempts with SIGURG, and hangs in its collector without it. */
  if (host_sigurg.sa_handler != SIG_DFL && host_sigurg.sa_handler != SIG_IGN)
    sigaction (SIGURG, &host_sigurg, NULL);
  return ok;
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, hmpg, "MPEG-I haptics over RTP (RFC 9993)", plugin_init,
    PLUGIN_VERSION, "LGPL", PACKAGE, "https://github.com/gst-haptics/gst-hmpg")
