/* The plugin's descriptor, which must not live in Go's memory. */
#include "_cgo_export.h"

#include <signal.h>

#define PACKAGE "gst-hmpg"
/* A test keeps this equal to internal/version/VERSION. */
#define PLUGIN_VERSION "0.1.0"

static struct sigaction host_sigurg;

/* Runs before Go's runtime starts and takes the signal. */
__attribute__((constructor (101))) static void
save_sigurg (void)
{
  sigaction (SIGURG, NULL, &host_sigurg);
}

static gboolean
plugin_init (GstPlugin *plugin)
{
  gboolean ok = hmpgPluginInit (plugin);

  /* A Go host preempts with SIGURG, and hangs in its collector without it. */
  if (host_sigurg.sa_handler != SIG_DFL && host_sigurg.sa_handler != SIG_IGN)
    sigaction (SIGURG, &host_sigurg, NULL);
  return ok;
}

GST_PLUGIN_DEFINE (GST_VERSION_MAJOR, GST_VERSION_MINOR, hmpg, "MPEG-I haptics over RTP (RFC 9993)", plugin_init,
    PLUGIN_VERSION, "LGPL", PACKAGE, "Unknown package origin")
