/* Trampolines for GstPushSrc. */
#include "_cgo_export.h"

static GstFlowReturn
keep (Bridge *self, BridgeOutput *outputs, guint *n)
{
  *n = 1;
  gst_clear_buffer (&((BridgeSource *) self)->created);
  ((BridgeSource *) self)->created = outputs->buffer;
  return GST_FLOW_OK;
}

static GstFlowReturn
create (GstPushSrc *source, GstBuffer **buffer)
{
  Bridge *self = (Bridge *) source;

  bridge_process (self);
  bridge_push (self);
  *buffer = g_steal_pointer (&((BridgeSource *) self)->created);
  return self->flow;
}

static void
get_times (GstBaseSrc *source, GstBuffer *buffer, GstClockTime *start, GstClockTime *end)
{
  if (gst_base_src_is_live (source)) {
    *start = GST_BUFFER_PTS (buffer);
    *end = *start + GST_BUFFER_DURATION (buffer);
  }
}

/* Go sends the caps with the first buffer, whose bytes they hold. */
static gboolean
negotiate (GstBaseSrc *source)
{
  return TRUE;
}

void
bridge_source_class_init (gpointer klass)
{
  ((GstBaseSrcClass *) klass)->negotiate = negotiate;
  ((GstPushSrcClass *) klass)->create = create;
  ((GstBaseSrcClass *) klass)->get_times = get_times;
}

static gboolean
unlock (GstBaseSrc *source)
{
  hmpgUnlockPacer (((Bridge *) source)->handle, TRUE);
  return TRUE;
}

static gboolean
unlock_stop (GstBaseSrc *source)
{
  hmpgUnlockPacer (((Bridge *) source)->handle, FALSE);
  return TRUE;
}

void
bridge_pacer_class_init (gpointer klass)
{
  GstBaseSrcClass *source_class = klass;

  bridge_source_class_init (klass);
  source_class->get_times = NULL;
  source_class->unlock = unlock;
  source_class->unlock_stop = unlock_stop;
}

void
bridge_source_init (Bridge *self)
{
  self->push = keep;
  gst_base_src_set_format (GST_BASE_SRC (self), GST_FORMAT_TIME);
}
