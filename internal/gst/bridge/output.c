/* The per-buffer path: map the input, ask Go once, allocate and push. */
#include "_cgo_export.h"

#include <string.h>

/* Left before the bytes of a unit, for an RTP header and a payload header. */
#define HEADROOM 16
/* Marks such a block. What lies before an application's data is not ours to write. */
#define HAS_HEADROOM (GST_MEMORY_FLAG_LAST << 8)

/* A meta without tags does not depend on the buffer's content. */
static gboolean
copy_meta (GstBuffer *from, GstMeta **meta, gpointer to)
{
  const GstMetaInfo *info = (*meta)->info;
  const gchar *const *tags = gst_meta_api_type_get_tags (info->api);
  GstMetaTransformCopy whole = { FALSE, 0, -1 };

  if (info->transform_func && (!tags || !tags[0]))
    info->transform_func (to, *meta, from, _gst_meta_transform_copy, &whole);
  return TRUE;
}

void
bridge_copy_metas (GstBuffer *from, GstBuffer *to)
{
  gst_buffer_foreach_meta (from, copy_meta, to);
}

static gboolean
move_meta (GstBuffer *buffer, GstMeta **meta, gpointer offset)
{
  if ((*meta)->info->api == GST_REFERENCE_TIMESTAMP_META_API_TYPE)
    ((GstReferenceTimestampMeta *) *meta)->timestamp += *(GstClockTime *) offset;
  return TRUE;
}

static gsize
lead_size (Bridge *self, BridgeOutput *output)
{
  return self->prefix_size + output->head_size;
}

/* Writes what goes before the data, at start, and the buffer's fields. */
static void
dress (Bridge *self, BridgeOutput *output, GstBuffer *buffer, guint8 *start)
{
  if (self->prefix_size) {
    memcpy (start, self->prefix, self->prefix_size);
    memcpy (start + self->prefix_size, output->head, output->head_size);
    if (output->flags & GST_BUFFER_FLAG_MARKER)
      start[1] |= 0x80;
  }
  GST_BUFFER_PTS (buffer) = GST_BUFFER_DTS (buffer) = output->pts;
  GST_BUFFER_DURATION (buffer) = output->duration;
  GST_BUFFER_OFFSET (buffer) = output->has_position ? output->position : GST_BUFFER_OFFSET_NONE;
  GST_BUFFER_OFFSET_END (buffer) = GST_BUFFER_OFFSET_NONE;
  GST_BUFFER_FLAGS (buffer) = output->flags;
  output->buffer = buffer;
}

/* One block for prefix, head and data: one allocation, and no hold on the input. */
void
bridge_fill (Bridge *self, BridgeOutput *output, const guint8 *data)
{
  GstAllocationParams params = { .flags = HAS_HEADROOM, .prefix = HEADROOM };
  gsize lead = lead_size (self, output);
  GstMemory *memory = gst_allocator_alloc (self->system_allocator, lead + output->size, &params);
  GstBuffer *buffer = gst_buffer_new ();
  GstMapInfo map;

  gst_memory_map (memory, &map, GST_MAP_WRITE);
  memcpy (map.data + lead, data, output->size);
  dress (self, output, buffer, map.data);
  gst_memory_unmap (memory, &map);
  gst_buffer_append_memory (buffer, memory);

  if (output->metas & BRIDGE_METAS_HELD && self->held_metas)
    bridge_copy_metas (self->held_metas, buffer);
  if (output->metas & BRIDGE_METAS_OF_INPUT && self->input.buffer)
    bridge_copy_metas (self->input.buffer, buffer);
  if (output->meta_offset)
    gst_buffer_foreach_meta (buffer, move_meta, &output->meta_offset);
}

static void
fill_all (Bridge *self)
{
  for (BridgeOutput *output = self->outputs; output < self->outputs + self->n_outputs; output++)
    if (!output->buffer)
      bridge_fill (self, output, self->input.data + output->offset);
}

void
bridge_push (Bridge *self)
{
  BridgeOutput *output, *end = self->outputs + self->n_outputs;
  guint n;

  fill_all (self);
  self->n_outputs = 0;
  for (output = self->outputs; output < end; output += n) {
    n = end - output;
    if (G_LIKELY (self->flow == GST_FLOW_OK && !g_atomic_int_get (&self->interrupted))) {
      GST_CAT_LOG_OBJECT (self->category, self, "pushing %" GST_PTR_FORMAT, output->buffer);
      self->flow = self->push (self, output, &n);
    } else {
      n = 1;
      gst_buffer_unref (output->buffer);
    }
    for (guint i = 0; G_UNLIKELY (self->flow != GST_FLOW_OK) && i < n; i++)
      self->header_failed |= (output[i].flags & GST_BUFFER_FLAG_HEADER) != 0;
  }
}

static void
ask_go (Bridge *self)
{
  self->flow = GST_FLOW_OK;
  hmpgProcess (self->handle);
}

static void
release_input (Bridge *self)
{
  fill_all (self);
  if (self->forget_metas)
    gst_clear_buffer (&self->held_metas);
  if (self->hold_metas) {
    if (!self->held_metas)
      self->held_metas = gst_buffer_new ();
    bridge_copy_metas (self->input.buffer, self->held_metas);
  }
  self->hold_metas = self->forget_metas = FALSE;
  self->input = (BridgeInput) { 0 };
}

/* Leaves the outputs for bridge_push. */
void
bridge_process (Bridge *self)
{
  ask_go (self);
  release_input (self);
}

/* Whether the only output is all of the input, in a block that is ours to extend.
 * A memory is writable only if the buffer that holds it is. */
static gboolean
fits_in_place (Bridge *self, GstBuffer *buffer, GstMemory *memory)
{
  BridgeOutput *output = self->outputs;

  return self->prefix_size && self->n_outputs == 1 && !output->buffer && output->size == memory->size
      && memory->allocator == self->system_allocator && GST_MEMORY_FLAG_IS_SET (memory, HAS_HEADROOM)
      && memory->offset >= lead_size (self, output) && !memory->parent && !GST_MEMORY_IS_READONLY (memory)
      && !buffer->pool && gst_memory_is_writable (memory) && !self->input.has_metas;
}

/* Processes at most size bytes of buffer, unrefs it and pushes the outputs. */
GstFlowReturn
bridge_process_buffer (Bridge *self, GstBuffer *buffer, gsize size)
{
  GstMemory *block = gst_buffer_n_memory (buffer) == 1 ? gst_buffer_peek_memory (buffer, 0) : NULL;
  gsize lead = 0;
  gpointer metas = NULL;
  GstMapInfo map;

  if (!(block ? gst_memory_map (block, &map, GST_MAP_READ) : gst_buffer_map (buffer, &map, GST_MAP_READ))) {
    gst_element_message_full (GST_ELEMENT (self), GST_MESSAGE_ERROR, GST_RESOURCE_ERROR,
        GST_RESOURCE_ERROR_READ, g_strdup ("an input buffer cannot be mapped"), NULL, __FILE__, G_STRFUNC, __LINE__);
    gst_buffer_unref (buffer);
    return GST_FLOW_ERROR;
  }
  self->input = (BridgeInput) { buffer, map.data, MIN (size, map.size), gst_buffer_iterate_meta (buffer, &metas) != NULL };
  ask_go (self);
  if (block && fits_in_place (self, buffer, block)) {
    lead = lead_size (self, self->outputs);
    dress (self, self->outputs, buffer, map.data - lead);
    block->offset -= lead;
    block->size += lead;
  }
  release_input (self);
  if (block)
    gst_memory_unmap (block, &map);
  else
    gst_buffer_unmap (buffer, &map);
  if (!lead)
    gst_buffer_unref (buffer);
  bridge_push (self);
  return self->flow;
}
