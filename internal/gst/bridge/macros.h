/* Macros and variadic functions, which cgo cannot call. */
#pragma once

#include "bridge.h"

static inline void
bridge_log (Bridge *self, GstDebugLevel level, const gchar *text)
{
  GST_CAT_LEVEL_LOG (self->category, level, self, "%s", text);
}

static inline void
bridge_lock_stream (GstPad *pad)
{
  GST_PAD_STREAM_LOCK (pad);
}

static inline void
bridge_unlock_stream (GstPad *pad)
{
  GST_PAD_STREAM_UNLOCK (pad);
}

static inline gboolean
bridge_pad_has_flag (GstPad *pad, GstPadFlags flag)
{
  gboolean set;

  GST_OBJECT_LOCK (pad);
  set = GST_OBJECT_FLAG_IS_SET (pad, flag);
  GST_OBJECT_UNLOCK (pad);
  return set;
}

static inline void
bridge_set_uint64 (GstStructure *structure, const gchar *name, guint64 value)
{
  gst_structure_set (structure, name, G_TYPE_UINT64, value, NULL);
}

static inline void
bridge_set_flag (gint *flag, gboolean on)
{
  g_atomic_int_set (flag, on);
}

static inline gboolean
bridge_flag (gint *flag)
{
  return g_atomic_int_get (flag);
}

static inline void
bridge_set_header (GstCaps *caps, const guint8 *data, gsize size)
{
  GValue array = G_VALUE_INIT, value = G_VALUE_INIT;
  GstBuffer *header = gst_buffer_new_memdup (data, size);

  GST_BUFFER_FLAG_SET (header, GST_BUFFER_FLAG_HEADER);
  gst_value_take_buffer (g_value_init (&value, GST_TYPE_BUFFER), header);
  gst_value_array_append_and_take_value (g_value_init (&array, GST_TYPE_ARRAY), &value);
  gst_structure_take_value (gst_caps_get_structure (caps, 0), "streamheader", &array);
}

static inline GstBuffer *
bridge_get_header (GstCaps *caps)
{
  const GValue *value = gst_structure_get_value (gst_caps_get_structure (caps, 0), "streamheader");

  if (value && GST_VALUE_HOLDS_ARRAY (value) && gst_value_array_get_size (value))
    value = gst_value_array_get_value (value, 0);
  return value && GST_VALUE_HOLDS_BUFFER (value) ? gst_value_get_buffer (value) : NULL;
}

static inline GstClockTime
bridge_running_time (GstElement *element)
{
  GstClock *clock = NULL;
  GstClockTime base, now;

  GST_OBJECT_LOCK (element);
  if (GST_STATE (element) == GST_STATE_PLAYING && element->clock)
    clock = gst_object_ref (element->clock);
  base = element->base_time;
  GST_OBJECT_UNLOCK (element);
  if (!clock)
    return GST_CLOCK_TIME_NONE;
  now = gst_clock_get_time (clock);
  gst_object_unref (clock);
  return now > base ? now - base : 0;
}

/* Returns NULL if the element has no clock. */
static inline GstClockID
bridge_clock_id_at (GstElement *element, GstClockTime running)
{
  g_autoptr (GstClock) clock = gst_element_get_clock (element);

  return clock ? gst_clock_new_single_shot_id (clock, gst_element_get_base_time (element) + running) : NULL;
}
