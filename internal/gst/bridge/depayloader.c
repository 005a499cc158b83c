/* Trampolines for GstRTPBaseDepayload. */
#include "_cgo_export.h"

static void
set_input (Bridge *self, GstRTPBuffer *rtp)
{
  gsize size = gst_rtp_buffer_get_payload_len (rtp), header = rtp->size[0] + rtp->size[1];
  /* Usually the packet is one block, which is mapped already. */
  guint8 *payload = rtp->map[0].size >= header + size ? rtp->map[0].data + header : gst_rtp_buffer_get_payload (rtp);

  self->input = (BridgeInput) { rtp->buffer, payload, payload ? size : 0 };
  ((BridgeDepayloader *) self)->packet = rtp;
}

static GstBuffer *
process_rtp_packet (GstRTPBaseDepayload *depayloader, GstRTPBuffer *rtp)
{
  Bridge *self = (Bridge *) depayloader;

  ((BridgeDepayloader *) self)->processed = TRUE;
  set_input (self, rtp);
  bridge_process (self);
  /* While it holds the packet, the base class maps it again for each push, to
   * read these two. Without them the pushes can wait until it has let go. */
  if (rtp->data[1] || gst_rtp_base_depayload_is_source_info_enabled (depayloader))
    bridge_push (self);
  return NULL;
}

static GstFlowReturn
push_unit (Bridge *self, BridgeOutput *outputs, guint *n)
{
  *n = 1;
  return gst_rtp_base_depayload_push ((GstRTPBaseDepayload *) self, outputs->buffer);
}

/* Sets the base class's own property, which the element's hides. */
static void
set_max_reorder (Bridge *self, gint packets)
{
  GObjectClass *base = g_type_class_peek (GST_TYPE_RTP_BASE_DEPAYLOAD);
  GParamSpec *spec = g_object_class_find_property (base, "max-reorder");
  GValue value = G_VALUE_INIT;

  g_value_set_int (g_value_init (&value, G_TYPE_INT), packets);
  base->set_property (G_OBJECT (self), spec->param_id, &value, spec);
}

/* The base class drops every packet that is behind. Go says which ones are a new start. */
static GstFlowReturn
appeal (Bridge *self, GstBuffer *buffer)
{
  GstRTPBuffer rtp = GST_RTP_BUFFER_INIT;
  GstFlowReturn flow = GST_FLOW_OK;
  gboolean wanted;

  if (!gst_rtp_buffer_map (buffer, GST_MAP_READ, &rtp))
    return flow;
  set_input (self, &rtp);
  wanted = hmpgWantsLatePacket (self->handle);
  self->input = (BridgeInput) { 0 };
  gst_rtp_buffer_unmap (&rtp);
  if (wanted) {
    set_max_reorder (self, 0);
    flow = self->base_chain (self->sinkpad, GST_OBJECT (self), gst_buffer_ref (buffer));
    set_max_reorder (self, G_MAXINT);
  }
  return flow;
}

/* process_rtp_packet has no way to return a flow. */
static GstFlowReturn
depayloader_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  Bridge *self = (Bridge *) parent;
  GstFlowReturn flow;

  self->flow = GST_FLOW_OK;
  ((BridgeDepayloader *) self)->processed = FALSE;
  flow = self->base_chain (pad, parent, gst_buffer_ref (buffer));
  if (G_UNLIKELY (!((BridgeDepayloader *) self)->processed && flow == GST_FLOW_OK))
    flow = appeal (self, buffer);
  gst_buffer_unref (buffer);
  bridge_push (self);
  return flow == GST_FLOW_OK ? self->flow : flow;
}

void
bridge_depayloader_class_init (gpointer klass)
{
  ((GstRTPBaseDepayloadClass *) klass)->process_rtp_packet = process_rtp_packet;
}

static GstFlowReturn
depayloader_chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  GstFlowReturn flow = GST_FLOW_OK;

  for (guint i = 0, n = gst_buffer_list_length (list); i < n && flow == GST_FLOW_OK; i++)
    flow = depayloader_chain (pad, parent, gst_buffer_ref (gst_buffer_list_get (list, i)));
  gst_buffer_list_unref (list);
  return flow;
}

void
bridge_depayloader_init (Bridge *self)
{
  bridge_rtp_init (self, push_unit);
  set_max_reorder (self, G_MAXINT);
  self->complaint = GST_STREAM_ERROR_DECODE;
  gst_pad_set_chain_function (self->sinkpad, depayloader_chain);
  gst_pad_set_chain_list_function (self->sinkpad, depayloader_chain_list);
}
