/* Trampolines for what every element has: properties, states, events, queries. */
#include "_cgo_export.h"

#define HANDLE(object) (((Bridge *) (object))->handle)
#define PARENT_CLASS(object) ((GstElementClass *) g_type_class_peek_parent (G_OBJECT_GET_CLASS (object)))

static GObjectFinalizeFunc binding_finalize;

static void
finalize (GObject *object)
{
  hmpgFinalize (HANDLE (object));
  binding_finalize (object);
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  hmpgSetProperty (HANDLE (object), id, (GValue *) value);
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  hmpgGetProperty (HANDLE (object), id, value);
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstStateChangeReturn result;

  if (transition == GST_STATE_CHANGE_NULL_TO_READY)
    hmpgPrepare (HANDLE (element));
  if (transition == GST_STATE_CHANGE_READY_TO_PAUSED && !hmpgStart (HANDLE (element)))
    return GST_STATE_CHANGE_FAILURE;
  result = PARENT_CLASS (element)->change_state (element, transition);
  if (transition == GST_STATE_CHANGE_PLAYING_TO_PAUSED)
    hmpgPause (HANDLE (element));
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY
      || (transition == GST_STATE_CHANGE_READY_TO_PAUSED && result == GST_STATE_CHANGE_FAILURE))
    hmpgStop (HANDLE (element));
  return result;
}

static void
state_changed (GstElement *element, GstState old, GstState new, GstState pending)
{
  if (PARENT_CLASS (element)->state_changed)
    PARENT_CLASS (element)->state_changed (element, old, new, pending);
  hmpgStateChanged (HANDLE (element), new == GST_STATE_PLAYING);
}

static gboolean
post_message (GstElement *element, GstMessage *message)
{
  Bridge *self = (Bridge *) element;
  GError *error = NULL;
  gboolean ours;

  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
    gst_message_parse_error (message, &error, NULL);
  else if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_WARNING)
    gst_message_parse_warning (message, &error, NULL);
  ours = g_error_matches (error, GST_STREAM_ERROR, self->complaint);
  g_clear_error (&error);
  if (!ours)
    return PARENT_CLASS (element)->post_message (element, message);
  gst_message_unref (message);
  hmpgComplaint (self->handle);
  return TRUE;
}

void
bridge_class_init (gpointer klass)
{
  GObjectClass *object_class = klass;
  GstElementClass *element_class = klass;

  binding_finalize = object_class->finalize;
  object_class->finalize = finalize;
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  element_class->change_state = change_state;
  element_class->state_changed = state_changed;
  element_class->post_message = post_message;
}

static void
run_action (GClosure *closure, GValue *result, guint n_values, const GValue *values, gpointer hint, gpointer unused)
{
  guint answer = hmpgAction (HANDLE (g_value_get_object (values)), GPOINTER_TO_UINT (closure->data), n_values - 1, (GValue *) values + 1);

  if (result && G_VALUE_HOLDS_UINT (result))
    g_value_set_uint (result, answer);
}

void
bridge_add_action (gpointer klass, const gchar *name, guint index, GType result, guint n_arguments, GType *arguments)
{
  GClosure *closure = g_closure_new_simple (sizeof (GClosure), GUINT_TO_POINTER (index));

  g_closure_set_marshal (closure, run_action);
  g_signal_newv (name, G_TYPE_FROM_CLASS (klass), G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, closure, NULL, NULL, NULL, result, n_arguments, arguments);
}

static gboolean
pad_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  return hmpgEvent (HANDLE (parent), pad, event);
}

static gboolean
pad_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  return hmpgQuery (HANDLE (parent), pad, query);
}

gboolean
bridge_base_event (Bridge *self, GstPad *pad, GstEvent *event)
{
  return self->base_event[GST_PAD_DIRECTION (pad)] (pad, GST_OBJECT (self), event);
}

gboolean
bridge_base_query (Bridge *self, GstPad *pad, GstQuery *query)
{
  return self->base_query[GST_PAD_DIRECTION (pad)] (pad, GST_OBJECT (self), query);
}

/* Wrapping the pad functions works alike for every base class. */
static GstPad *
wrap_pad (Bridge *self, GList *pads)
{
  GstPad *pad = pads ? pads->data : NULL;

  if (pad) {
    self->base_event[GST_PAD_DIRECTION (pad)] = GST_PAD_EVENTFUNC (pad);
    self->base_query[GST_PAD_DIRECTION (pad)] = GST_PAD_QUERYFUNC (pad);
    gst_pad_set_event_function (pad, pad_event);
    gst_pad_set_query_function (pad, pad_query);
  }
  return pad;
}

void
bridge_init (Bridge *self)
{
  self->system_allocator = gst_allocator_find (GST_ALLOCATOR_SYSMEM);
  gst_object_unref (self->system_allocator);
  bridge_wrap_pads (self);
}

void
bridge_wrap_pads (Bridge *self)
{
  self->sinkpad = wrap_pad (self, self->base.element.sinkpads);
  self->srcpad = wrap_pad (self, self->base.element.srcpads);
  if (self->sinkpad) {
    self->base_chain = GST_PAD_CHAINFUNC (self->sinkpad);
    /* Let caps in, so that a refusal can name its cause. */
    GST_PAD_SET_ACCEPT_TEMPLATE (self->sinkpad);
    GST_PAD_SET_ACCEPT_INTERSECT (self->sinkpad);
  }
}

static void
run_call (GstElement *element, gpointer call)
{
  hmpgCall (HANDLE (element), (uintptr_t) call);
}

void
bridge_call_later (Bridge *self, uintptr_t call)
{
  gst_element_call_async (GST_ELEMENT (self), run_call, (gpointer) call, NULL);
}

typedef struct {
  GWeakRef element;
  uintptr_t call;
} Alarm;

static void
free_alarm (gpointer alarm)
{
  g_weak_ref_clear (&((Alarm *) alarm)->element);
  g_free (alarm);
}

/* The clock's thread serves every element, so it must not wait for a push. */
static gboolean
ring (GstClock *clock, GstClockTime time, GstClockID id, gpointer data)
{
  Alarm *alarm = data;
  Bridge *self = g_weak_ref_get (&alarm->element);

  if (self) {
    bridge_call_later (self, alarm->call);
    gst_object_unref (self);
  }
  return TRUE;
}

void
bridge_call_at (Bridge *self, GstClockID id, uintptr_t call)
{
  Alarm *alarm = g_new0 (Alarm, 1);

  g_weak_ref_init (&alarm->element, self);
  alarm->call = call;
  gst_clock_id_wait_async (id, ring, alarm, free_alarm);
}
