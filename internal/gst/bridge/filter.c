/* Trampolines for a plain GstElement. */
#include "_cgo_export.h"

static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  BridgeFilter *self = (BridgeFilter *) parent;

  if (G_UNLIKELY (!self->begun)) {
    self->begun = TRUE;
    hmpgBegin (self->bridge.handle);
  }
  if (g_atomic_int_get (&self->threaded))
    return hmpgReceive (self->bridge.handle, buffer, gst_buffer_get_size (buffer));
  return bridge_process_buffer (&self->bridge, buffer, G_MAXSIZE);
}

static GstFlowReturn
push (Bridge *self, BridgeOutput *outputs, guint *n)
{
  *n = 1;
  return ((BridgeFilter *) self)->last_flow = gst_pad_push (self->srcpad, outputs->buffer);
}

static gboolean
activate_mode (GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  if (mode == GST_PAD_MODE_PUSH)
    hmpgActivate (((Bridge *) parent)->handle, active);
  return mode == GST_PAD_MODE_PUSH;
}

void
bridge_filter_start_thread (Bridge *self)
{
  gst_pad_start_task (self->srcpad, hmpgWork, self->handle, NULL);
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
  gst_pad_set_activatemode_function (self->srcpad, activate_mode);
  gst_pad_use_fixed_caps (self->srcpad);
  self->push = push;
}
