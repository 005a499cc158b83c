/* Trampolines for GstBaseParse and the typefinder. */
#include "_cgo_export.h"

static gboolean
pulling (GstBaseParse *parse)
{
  return GST_PAD_MODE (parse->sinkpad) == GST_PAD_MODE_PULL;
}

/* In pull mode nothing tells a subclass that the file has ended, so one byte of
 * each read is left over: a read of that byte alone is the end. */
static gboolean
start (GstBaseParse *parse)
{
  gst_base_parse_set_min_frame_size (parse, pulling (parse) ? 2 : 1);
  return TRUE;
}

/* Go takes every byte, so the adapter never holds upstream's buffers,
 * nor gives up a search after 2 MiB. */
static GstFlowReturn
handle_frame (GstBaseParse *parse, GstBaseParseFrame *frame, gint *skip)
{
  BridgeParser *self = (BridgeParser *) parse;
  GstBuffer *chunk = gst_buffer_ref (frame->buffer);
  gsize size = gst_buffer_get_size (chunk);

  self->chunk_offset = frame->offset;
  self->chunk_last = pulling (parse) && size == 1;
  if (pulling (parse) && size > 1)
    size--;
  frame->flags |= GST_BASE_PARSE_FRAME_FLAG_DROP;
  gst_base_parse_finish_frame (parse, frame, size);
  return bridge_process_buffer (&self->bridge, chunk, size);
}

/* The base class puts guesses of its own on the frames that it hands over. */
static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  BridgeParser *self = (BridgeParser *) parent;

  self->chunk_pts = GST_BUFFER_PTS (buffer);
  self->chunk_discont = GST_BUFFER_IS_DISCONT (buffer);
  return self->bridge.base_chain (pad, parent, buffer);
}

/* Unlike finish_frame, push_frame keeps no index: that would grow with the
 * file, and send seeks to the middle of it. */
static GstFlowReturn
push (Bridge *self, BridgeOutput *outputs, guint *n)
{
  GstBaseParseFrame frame;
  GstFlowReturn flow;

  *n = 1;
  gst_base_parse_frame_init (&frame);
  frame.buffer = outputs->buffer;
  frame.size = outputs->size;
  frame.overhead = -1;
  flow = gst_base_parse_push_frame ((GstBaseParse *) self, &frame);
  gst_base_parse_frame_free (&frame);
  return flow;
}

static GstPadProbeReturn
drop_segment (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  return GST_EVENT_TYPE (info->data) == GST_EVENT_SEGMENT ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

void
bridge_parser_hold_segment (BridgeParser *self)
{
  self->segment_probe = gst_pad_add_probe (self->bridge.srcpad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, drop_segment, NULL, NULL);
}

static GstFlowReturn
pre_push_frame (GstBaseParse *parse, GstBaseParseFrame *frame)
{
  BridgeParser *self = (BridgeParser *) parse;

  if (G_UNLIKELY (self->segment_probe))
    hmpgSendSegment (self->bridge.handle);
  return GST_FLOW_OK;
}

void
bridge_parser_class_init (gpointer klass)
{
  GstBaseParseClass *parse_class = klass;

  parse_class->start = start;
  parse_class->handle_frame = handle_frame;
  parse_class->pre_push_frame = pre_push_frame;
}

void
bridge_parser_init (Bridge *self)
{
  self->push = push;
  self->complaint = GST_STREAM_ERROR_WRONG_TYPE;
  gst_pad_set_chain_function (self->sinkpad, chain);
}

static void
typefind (GstTypeFind *find, gpointer sniff)
{
  hmpgTypefind ((uintptr_t) sniff, find);
}

gboolean
bridge_register_typefind (GstPlugin *plugin, gchar *name, gchar *extensions, GstCaps *caps, uintptr_t sniff)
{
  return gst_type_find_register (plugin, name, GST_RANK_MARGINAL, typefind, extensions, caps, (gpointer) sniff, NULL);
}
