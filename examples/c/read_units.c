/* Lists the units of a file, read from appsink.
 *
 *   cc -o read_units read_units.c $(pkg-config --cflags --libs gstreamer-app-1.0)
 */
#include <gst/app/app.h>

static void
print_unit (GstBuffer *unit)
{
  static const char *const types[] = { "initialization", "temporal", "spatial", "silent" };
  guint8 first;

  gst_buffer_extract (unit, 0, &first, 1);
  g_print ("%" G_GUINT64_FORMAT " ms: %s, %" G_GSIZE_FORMAT " bytes\n", GST_BUFFER_PTS (unit) / GST_MSECOND,
      types[first >> 2], gst_buffer_get_size (unit));
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GstElement) pipeline = NULL, file = NULL, sink = NULL;
  g_autoptr (GstBus) bus = NULL;

  gst_init (&argc, &argv);
  if (argc != 2) {
    g_printerr ("usage: %s FILE\n", argv[0]);
    return 2;
  }
  pipeline = gst_parse_launch ("filesrc name=file ! hmpgparse ! appsink name=sink sync=false", &error);
  if (!error) {
    file = gst_bin_get_by_name (GST_BIN (pipeline), "file");
    sink = gst_bin_get_by_name (GST_BIN (pipeline), "sink");
    bus = gst_element_get_bus (pipeline);
    g_object_set (file, "location", argv[1], NULL);
    gst_element_set_state (pipeline, GST_STATE_PLAYING);
    do {
      g_autoptr (GstSample) sample = gst_app_sink_try_pull_sample (GST_APP_SINK (sink), GST_SECOND / 10);
      g_autoptr (GstMessage) message = gst_bus_pop_filtered (bus, GST_MESSAGE_ERROR);

      if (sample)
        print_unit (gst_sample_get_buffer (sample));
      if (message)
        gst_message_parse_error (message, &error, NULL);
    } while (!error && !gst_app_sink_is_eos (GST_APP_SINK (sink)));
    gst_element_set_state (pipeline, GST_STATE_NULL);
  }
  if (error)
    g_printerr ("%s\n", error->message);
  return error != NULL;
}
