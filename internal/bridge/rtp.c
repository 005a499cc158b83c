/* Trampolines for the RTP base classes. */
#include "_cgo_export.h"

static void
extension_added (Bridge *self, GstRTPHeaderExtension *extension)
{
  hmpgExtensionAdded (self->handle, extension, FALSE);
}

static void
extensions_cleared (Bridge *self)
{
  hmpgExtensionsCleared (self->handle);
}

/* Connected before any other handler, so it emits again to see their answer. */
static GstRTPHeaderExtension *
extension_requested (Bridge *self, guint id, const gchar *uri)
{
  GstRTPHeaderExtension *extension = NULL;

  if (self->requesting)
    return NULL;
  self->requesting = TRUE;
  g_signal_emit_by_name (self, "request-extension", id, uri, &extension);
  self->requesting = FALSE;
  g_signal_stop_emission_by_name (self, "request-extension");
  if (extension)
    hmpgExtensionAdded (self->handle, extension, TRUE);
  return extension;
}

static void
init_rtp (Bridge *self, BridgePush push)
{
  self->push = push;
  g_signal_connect (self, "add-extension", G_CALLBACK (extension_added), NULL);
  g_signal_connect (self, "clear-extensions", G_CALLBACK (extensions_cleared), NULL);
  g_signal_connect (self, "request-extension", G_CALLBACK (extension_requested), NULL);
}

/* The base class would answer a reconfigure with the parameters of last time. */
GstFlowReturn
bridge_payloader_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  Bridge *self = (Bridge *) parent;

  if (G_UNLIKELY (GST_PAD_NEEDS_RECONFIGURE (self->srcpad)))
    self->reconfigure |= gst_pad_check_reconfigure (self->srcpad);
  return self->base_chain (pad, parent, buffer);
}

static GstFlowReturn
handle_buffer (GstRTPBasePayload *payloader, GstBuffer *buffer)
{
  ((Bridge *) payloader)->source_info = gst_rtp_base_payload_is_source_info_enabled (payloader);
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
    return gst_rtp_base_payload_push (&self->base.payloader, outputs->buffer);
  list = gst_buffer_list_new_sized (same);
  for (guint i = 0; i < same; i++)
    gst_buffer_list_add (list, outputs[i].buffer);
  return gst_rtp_base_payload_push_list (&self->base.payloader, list);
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
  init_rtp (self, push_packets);
  gst_pad_set_chain_function (self->sinkpad, bridge_payloader_chain);
}

static GstBuffer *
process_rtp_packet (GstRTPBaseDepayload *depayloader, GstRTPBuffer *rtp)
{
  Bridge *self = (Bridge *) depayloader;
  gsize size = gst_rtp_buffer_get_payload_len (rtp), header = rtp->size[0] + rtp->size[1];
  /* Usually the packet is one block, which is mapped already. */
  guint8 *payload = rtp->map[0].size >= header + size ? rtp->map[0].data + header : gst_rtp_buffer_get_payload (rtp);

  self->input = (BridgeInput) { rtp->buffer, payload, payload ? size : 0, rtp };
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
  return gst_rtp_base_depayload_push (&self->base.depayloader, outputs->buffer);
}

/* process_rtp_packet has no way to return a flow. */
static GstFlowReturn
depayloader_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  Bridge *self = (Bridge *) parent;
  GstFlowReturn flow;

  self->flow = GST_FLOW_OK;
  flow = self->base_chain (pad, parent, buffer);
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
  init_rtp (self, push_unit);
  self->complaint = GST_STREAM_ERROR_DECODE;
  gst_pad_set_chain_function (self->sinkpad, depayloader_chain);
  gst_pad_set_chain_list_function (self->sinkpad, depayloader_chain_list);
}

static GstRTPHeaderExtensionFlags
two_byte_form (GstRTPHeaderExtension *extension)
{
  return GST_RTP_HEADER_EXTENSION_TWO_BYTE;
}

/* The value may grow between this call and write. */
static gsize
largest_value (GstRTPHeaderExtension *extension, const GstBuffer *input)
{
  return G_MAXUINT8;
}

static gssize
write_extension (GstRTPHeaderExtension *extension, const GstBuffer *input, GstRTPHeaderExtensionFlags flags,
    GstBuffer *output, guint8 *data, gsize size)
{
  return hmpgWriteExtension (((Bridge *) extension)->handle, data, size);
}

/* On FALSE, a depayloader of GStreamer 1.22 keeps its lock and hangs. */
static gboolean
read_extension (GstRTPHeaderExtension *extension, GstRTPHeaderExtensionFlags flags, const guint8 *data, gsize size,
    GstBuffer *buffer)
{
  hmpgReadExtension (((Bridge *) extension)->handle, (guint8 *) data, size);
  return TRUE;
}

void
bridge_extension_class_init (gpointer klass)
{
  GstRTPHeaderExtensionClass *extension_class = klass;

  extension_class->get_supported_flags = two_byte_form;
  extension_class->get_max_size = largest_value;
  extension_class->write = write_extension;
  extension_class->read = read_extension;
}

/* Reads each of the extension's values in rtp into a buffer that is thrown away. */
gboolean
bridge_extension_reads (GstRTPHeaderExtension *extension, GstRTPBuffer *rtp)
{
  guint id = gst_rtp_header_extension_get_id (extension), size;
  GstBuffer *scratch = gst_buffer_new ();
  gboolean ok = TRUE;
  gpointer data;

  for (guint nth = 0; ok && id > 0; nth++) {
    GstRTPHeaderExtensionFlags form = GST_RTP_HEADER_EXTENSION_ONE_BYTE;

    if (id > 14 || !gst_rtp_buffer_get_extension_onebyte_header (rtp, id, nth, &data, &size)) {
      form = GST_RTP_HEADER_EXTENSION_TWO_BYTE;
      if (!gst_rtp_buffer_get_extension_twobytes_header (rtp, NULL, id, nth, &data, &size))
        break;
    }
    ok = (gst_rtp_header_extension_get_supported_flags (extension) & form)
        && gst_rtp_header_extension_read (extension, form, data, size, scratch);
  }
  gst_buffer_unref (scratch);
  return ok;
}
