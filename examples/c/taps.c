/* Sends three taps and a rumble over RTP to a port of this machine.
 *
 *   cc -o taps taps.c $(pkg-config --cflags --libs gstreamer-1.0) && ./taps 5004
 */
#include <gst/gst.h>

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GstElement) pipeline = NULL, haptics = NULL;
  g_autofree gchar *line = g_strdup_printf ("hmpgeffectsrc name=haptics ! rtphmpgpay dtx=true config-interval=1"
      " ! udpsink host=127.0.0.1 port=%s sync=false", argc > 1 ? argv[1] : "5004");

  gst_init (NULL, NULL);
  pipeline = gst_parse_launch (line, &error);
  if (error) {
    g_printerr ("%s\n", error->message);
    return 1;
  }
  haptics = gst_bin_get_by_name (GST_BIN (pipeline), "haptics");
  gst_element_set_state (pipeline, GST_STATE_PLAYING);

  /* The arguments are variadic, so each must have its exact type: guint, gdouble or guint64. */
  for (int i = 1; i <= 3; i++) {
    g_usleep (G_USEC_PER_SEC / 4);
    g_signal_emit_by_name (haptics, "tap", 0u, i / 3.0, 150.0, GST_CLOCK_TIME_NONE);
  }
  g_usleep (G_USEC_PER_SEC / 4);
  g_signal_emit_by_name (haptics, "vibrate", 0u, 0.5, 80.0, (guint64) (300 * GST_MSECOND), GST_CLOCK_TIME_NONE);
  g_usleep (G_USEC_PER_SEC);

  gst_element_set_state (pipeline, GST_STATE_NULL);
  return 0;
}
