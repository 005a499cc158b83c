/* Trampolines for GstBaseSink. */
#include "sink.h"

static GstFlowReturn
render (GstBaseSink *sink, GstBuffer *buffer)
{
  return bridge_process_buffer ((Bridge *) sink, gst_buffer_ref (buffer), G_MAXSIZE);
}

void
bridge_sink_class_init (gpointer klass)
{
  ((GstBaseSinkClass *) klass)->render = render;
}
