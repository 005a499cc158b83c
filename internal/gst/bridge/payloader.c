/* Trampolines for GstRTPBasePayload. */
#include "_cgo_export.h"

/* The base class would answer a reconfigure with the parameters of last time. */
GstFlowReturn
bridge_payloader_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  Bridge *self = (Bridge *) parent;

  if (G_UNLIKELY (GST_PAD_NEEDS_RECONFIGURE (self->srcpad)))
    ((BridgePayloader *) self)->reconfigure |= gst_pad_check_reconfigure (self->srcpad);
  return self->base_chain (pad, parent, buffer);
}

static GstFlowReturn
handle_buffer (GstRTPBasePayload *payloader, GstBuffer *buffer)
{
  ((BridgePayloader *) payloader)->source_info = gst_rtp_base_payload_is_source_info_enabled (payloader);
  return bridge_process_buffer ((Bridge *) payloader, buffer, G_MAXSIZE);
}

/* A list gets one RTP timestamp, so only packets of one time share a list. */
static GstFlowReturn
push_packets (Bridge *self, BridgeOutput *outputs, guint *n)
{
  GstBufferList *list;
  guint same = 1;

  while (same < *n && outputs[same].pts == outputs->pts)
    same++;
  *n = same;
  if (same == 1)
    return gst_rtp_base_payload_push ((GstRTPBasePayload *) self, outputs->buffer);
  list = gst_buffer_list_new_sized (same);
  for (guint i = 0; i < same; i++)
    gst_buffer_list_add (list, outputs[i].buffer);
  return gst_rtp_base_payload_push_list ((GstRTPBasePayload *) self, list);
}

static gboolean
show_packet (GstBuffer **buffer, guint index, gpointer self)
{
  GstMapInfo map;

  if (gst_buffer_map (*buffer, &map, GST_MAP_READ)) {
    hmpgPacketSent (((Bridge *) self)->handle, map.data, map.size, GST_BUFFER_PTS (*buffer));
    gst_buffer_unmap (*buffer, &map);
  }
  return TRUE;
}

static GstPadProbeReturn
show_packets (GstPad *pad, GstPadProbeInfo *info, gpointer self)
{
  if (((BridgePayloader *) self)->copying)
    return GST_PAD_PROBE_OK;
  if (info->type & GST_PAD_PROBE_TYPE_BUFFER)
    show_packet ((GstBuffer **) &info->data, 0, self);
  else
    gst_buffer_list_foreach (info->data, show_packet, self);
  return GST_PAD_PROBE_OK;
}

/* Only on the pad is a packet complete, with its sequence number and extensions. */
void
bridge_payloader_watch (Bridge *self)
{
  ((BridgePayloader *) self)->watching = TRUE;
  gst_pad_add_probe (self->srcpad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, show_packets, self, NULL);
}

void
bridge_payloader_push_copy (Bridge *self, const guint8 *data, gsize size, GstClockTime pts, GstClockTime dts)
{
  GstBuffer *buffer = gst_buffer_new_memdup (data, size);

  GST_BUFFER_PTS (buffer) = pts;
  GST_BUFFER_DTS (buffer) = dts;
  ((BridgePayloader *) self)->copying = TRUE;
  gst_pad_push (self->srcpad, buffer);
  ((BridgePayloader *) self)->copying = FALSE;
}

/* Header extensions want the caps, so Go negotiates once they are stored. */
static gboolean
payloader_set_caps (GstRTPBasePayload *payloader, GstCaps *caps)
{
  return hmpgSetCaps (((Bridge *) payloader)->handle, caps);
}

void
bridge_payloader_class_init (gpointer klass)
{
  ((GstRTPBasePayloadClass *) klass)->set_caps = payloader_set_caps;
  ((GstRTPBasePayloadClass *) klass)->handle_buffer = handle_buffer;
}

void
bridge_payloader_init (Bridge *self)
{
  bridge_rtp_init (self, push_packets);
  gst_pad_set_chain_function (self->sinkpad, bridge_payloader_chain);
}
