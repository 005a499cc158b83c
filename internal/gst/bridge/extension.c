/* Trampolines for header extensions, and for the signals that add them to an element. */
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
extension_requested (BridgeRtp *self, guint id, const gchar *uri)
{
  GstRTPHeaderExtension *extension = NULL;

  if (self->requesting)
    return NULL;
  self->requesting = TRUE;
  g_signal_emit_by_name (self, "request-extension", id, uri, &extension);
  self->requesting = FALSE;
  g_signal_stop_emission_by_name (self, "request-extension");
  if (extension)
    hmpgExtensionAdded (self->bridge.handle, extension, TRUE);
  return extension;
}

void
bridge_rtp_init (Bridge *self, BridgePush push)
{
  self->push = push;
  g_signal_connect (self, "add-extension", G_CALLBACK (extension_added), NULL);
  g_signal_connect (self, "clear-extensions", G_CALLBACK (extensions_cleared), NULL);
  g_signal_connect (self, "request-extension", G_CALLBACK (extension_requested), NULL);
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

/* On FALSE, a depayloader of GStreamer up to 1.26.8 keeps its lock and hangs. */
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
