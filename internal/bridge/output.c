/* The per-buffer path: map the input, ask Go once, allocate and push. */
#include "_cgo_export.h"

#include <string.h>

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

/* One block for prefix, head and data: one allocation, and no hold on the input. */
void
bridge_fill (Bridge *self, BridgeOutput *output, const guint8 *data)
{
  gsize lead = self->prefix_size + output->head_size;
  GstMemory *memory = gst_allocator_alloc (NULL, lead + output->size, NULL);
  GstBuffer *buffer = gst_buffer_new ();
  GstMapInfo map;

  gst_memory_map (memory, &map, GST_MAP_WRITE);
  if (lead) {
    memcpy (map.data, self->prefix, self->prefix_size);
    memcpy (map.data + self->prefix_size, output->head, output->head_size);
    if (output->flags & GST_BUFFER_FLAG_MARKER)
      map.data[1] |= 0x80;
  }
  memcpy (map.data + lead, data, output->size);
  gst_memory_unmap (memory, &map);
  gst_buffer_append_memory (buffer, memory);

  GST_BUFFER_PTS (buffer) = GST_BUFFER_DTS (buffer) = output->pts;
  GST_BUFFER_DURATION (buffer) = output->duration;
  GST_BUFFER_FLAGS (buffer) = output->flags;
  if (output->metas & BRIDGE_METAS_HELD && self->held_metas)
    gst_buffer_foreach_meta (self->held_metas, copy_meta, buffer);
  if (output->metas & BRIDGE_METAS_OF_INPUT && self->input.buffer)
    gst_buffer_foreach_meta (self->input.buffer, copy_meta, buffer);
  output->buffer = buffer;
  GST_CAT_LOG_OBJECT (self->category, self, "made %" GST_PTR_FORMAT, buffer);
}

void
bridge_push (Bridge *self)
{
  BridgeOutput *output, *end = self->outputs + self->n_outputs;
  guint n;

  self->n_outputs = 0;
  for (output = self->outputs; output < end; output++)
    if (!output->buffer)
      bridge_fill (self, output, self->input.data + output->offset);

  for (output = self->outputs; output < end; output += n) {
    n = end - output;
    if (G_LIKELY (self->flow == GST_FLOW_OK && !g_atomic_int_get (&self->interrupted))) {
      self->flow = self->push (self, output, &n);
    } else {
      n = 1;
      gst_buffer_unref (output->buffer);
    }
    for (guint i = 0; G_UNLIKELY (self->flow != GST_FLOW_OK) && i < n; i++)
      self->header_failed |= (output[i].flags & GST_BUFFER_FLAG_HEADER) != 0;
  }
}

GstFlowReturn
bridge_process (Bridge *self)
{
  self->flow = GST_FLOW_OK;
  hmpgProcess (self->handle);
  bridge_push (self);

  if (self->forget_metas)
    gst_clear_buffer (&self->held_metas);
  if (self->hold_metas) {
    if (!self->held_metas)
      self->held_metas = gst_buffer_new ();
    gst_buffer_foreach_meta (self->input.buffer, copy_meta, self->held_metas);
  }
  self->hold_metas = self->forget_metas = FALSE;
  self->input = (BridgeInput) { 0 };
  return self->flow;
}

/* Processes at most size bytes of buffer, and unrefs it. */
GstFlowReturn
bridge_process_buffer (Bridge *self, GstBuffer *buffer, gsize size)
{
  GstFlowReturn flow = GST_FLOW_ERROR;
  GstMapInfo map;

  if (gst_buffer_map (buffer, &map, GST_MAP_READ)) {
    self->input = (BridgeInput) { buffer, map.data, MIN (size, map.size) };
    flow = bridge_process (self);
    gst_buffer_unmap (buffer, &map);
  } else {
    gst_element_message_full (GST_ELEMENT (self), GST_MESSAGE_ERROR, GST_RESOURCE_ERROR,
        GST_RESOURCE_ERROR_READ, g_strdup ("an input buffer cannot be mapped"), NULL, __FILE__, G_STRFUNC, __LINE__);
  }
  gst_buffer_unref (buffer);
  return flow;
}
