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

static inline void
bridge_set_uint64 (GstStructure *structure, const gchar *name, guint64 value)
{
  gst_structure_set (structure, name, G_TYPE_UINT64, value, NULL);
}

static inline void
bridge_interrupt (Bridge *self, gboolean on)
{
  g_atomic_int_set (&self->interrupted, on);
}
