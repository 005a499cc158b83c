/* A plain C application that runs a pipeline and reports on it as JSON, for the
 * benchmarks and the soak test.
 *
 *   host PIPELINE [REPEATS]
 *
 * It counts the buffers that reach the fakesinks, and samples resident memory.
 * If elements are named "from" and "to", it times each buffer between them.
 * With LIVE_FILE and LIVE_RATE set, it feeds that file to every appsrc in real
 * time, in buffers of 100 bytes, at that many a second. */
#include <gst/app/app.h>
#include <gst/gst.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static GArray *delays, *resident;
static GstClockTime entered;

static long
status_kb (const char *field)
{
  g_autofree char *status = NULL;

  g_file_get_contents ("/proc/self/status", &status, NULL, NULL);
  return atol (strstr (status, field) + strlen (field));
}

static void
sample_memory (void)
{
  gint64 kb = status_kb ("VmRSS:");

  g_array_append_val (resident, kb);
}

static GstPadProbeReturn
on_buffer (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  GstClockTime now = gst_util_get_timestamp ();
  gint64 delay = now - entered;

  if (GST_PAD_IS_SINK (pad))
    entered = now;
  else
    g_array_append_val (delays, delay);
  return GST_PAD_PROBE_OK;
}

static void
watch (GstElement *pipeline, const char *name, const char *pad_name)
{
  g_autoptr (GstElement) element = gst_bin_get_by_name (GST_BIN (pipeline), name);
  g_autoptr (GstPad) pad = element ? gst_element_get_static_pad (element, pad_name) : NULL;

  if (pad)
    gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, on_buffer, NULL, NULL);
}

static void
add_rendered (const GValue *sink, gpointer total)
{
  g_autoptr (GstStructure) stats = NULL;
  guint64 rendered = 0;

  g_object_get (g_value_get_object (sink), "stats", &stats, NULL);
  gst_structure_get_uint64 (stats, "rendered", &rendered);
  *(guint64 *) total += rendered;
}

static void
collect (const GValue *source, gpointer sources)
{
  g_ptr_array_add (sources, g_value_get_object (source));
}

/* The streams take turns, evenly spread. */
static void
feed (GstElement *pipeline, const char *path, int rate)
{
  const gsize unit = 100;
  g_autoptr (GstIterator) iterator = gst_bin_iterate_sources (GST_BIN (pipeline));
  g_autoptr (GPtrArray) sources = g_ptr_array_new ();
  g_autofree char *file = NULL;
  gint64 start = g_get_monotonic_time ();
  gsize size;

  gst_iterator_foreach (iterator, collect, sources);
  g_file_get_contents (path, &file, &size, NULL);
  for (gsize i = 0; i < size / unit * sources->len; i++) {
    gsize n = i / sources->len;
    GstBuffer *buffer = gst_buffer_new_memdup (file + n * unit, unit);
    gint64 early = start + i * G_USEC_PER_SEC / (rate * sources->len) - g_get_monotonic_time ();

    if (early > 0)
      g_usleep (early);
    /* The first buffer is a header, which takes no time. */
    GST_BUFFER_PTS (buffer) = (n ? n - 1 : 0) * GST_SECOND / rate;
    gst_app_src_push_buffer (sources->pdata[i % sources->len], buffer);
  }
  for (guint i = 0; i < sources->len; i++)
    gst_app_src_end_of_stream (sources->pdata[i]);
}

static guint64
run (const char *description)
{
  GError *error = NULL;
  g_autoptr (GstElement) pipeline = gst_parse_launch (description, &error);
  g_autoptr (GstBus) bus = error ? NULL : gst_element_get_bus (pipeline);
  g_autoptr (GstMessage) message = NULL;
  g_autoptr (GstIterator) sinks = NULL;
  guint64 rendered = 0;

  if (!error) {
    watch (pipeline, "from", "sink");
    watch (pipeline, "to", "src");
    gst_element_set_state (pipeline, GST_STATE_PLAYING);
    if (g_getenv ("LIVE_FILE"))
      feed (pipeline, g_getenv ("LIVE_FILE"), atoi (g_getenv ("LIVE_RATE")));
    while (!(message = gst_bus_timed_pop_filtered (bus, GST_SECOND, GST_MESSAGE_EOS | GST_MESSAGE_ERROR)))
      sample_memory ();
    if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
      gst_message_parse_error (message, &error, NULL);
  }
  if (error) {
    g_printerr ("%s\n", error->message);
    exit (1);
  }
  sinks = gst_bin_iterate_sinks (GST_BIN (pipeline));
  gst_iterator_foreach (sinks, add_rendered, &rendered);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  return rendered;
}

static void
print_array (const char *name, GArray *values)
{
  printf (", \"%s\": [", name);
  for (guint i = 0; i < values->len; i++)
    printf ("%s%" G_GINT64_FORMAT, i ? "," : "", g_array_index (values, gint64, i));
  printf ("]");
}

int
main (int argc, char **argv)
{
  int repeats = argc > 2 ? atoi (argv[2]) : 1;
  guint64 rendered = 0;

  gst_init (NULL, NULL);
  delays = g_array_sized_new (FALSE, FALSE, sizeof (gint64), 1 << 16);
  resident = g_array_new (FALSE, FALSE, sizeof (gint64));
  for (int i = 1; i <= repeats; i++) {
    rendered += run (argv[1]);
    if (i % 100 == 0)
      sample_memory ();
  }
  printf ("{\"rendered\": %" G_GUINT64_FORMAT ", \"peakKB\": %ld", rendered, status_kb ("VmHWM:"));
  print_array ("residentKB", resident);
  print_array ("delays", delays);
  printf ("}\n");
  gst_deinit (); /* the leak tracer reports here */
  return 0;
}
