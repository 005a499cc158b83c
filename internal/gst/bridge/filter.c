/* Trampolines for a plain GstElement. */
#include "filter.h"

static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  return bridge_process_buffer ((Bridge *) parent, buffer, G_MAXSIZE);
}

static GstFlowReturn
push (Bridge *self, BridgeOutput *outputs, guint *n)
{
  *n = 1;
  return gst_pad_push (self->srcpad, outputs->buffer);
}

static void
add_pad (GstElement *element, const gchar *name)
{
  gst_element_add_pad (element, gst_pad_new_from_template (gst_element_get_pad_template (element, name), name));
}

void
bridge_filter_init (Bridge *self)
{
  add_pad (GST_ELEMENT (self), "sink");
  add_pad (GST_ELEMENT (self), "src");
  bridge_wrap_pads (self);
  gst_pad_set_chain_function (self->sinkpad, chain);
  gst_pad_use_fixed_caps (self->srcpad);
  self->push = push;
}
