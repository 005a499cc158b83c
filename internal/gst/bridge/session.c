/* Trampolines for the RTCP of each rtpsession downstream. */
#include "_cgo_export.h"

/* A pipeline may have a loop. */
#define MAX_PADS_ON_THE_WAY 1024

static void
show_rtcp (Bridge *self, GstBuffer *buffer, gboolean sent)
{
  GstMapInfo map;

  if (gst_buffer_map (buffer, &map, GST_MAP_READ)) {
    hmpgRTCP (self->handle, map.data, map.size, sent);
    gst_buffer_unmap (buffer, &map);
  }
}

static void
on_receiving (GObject *session, GstBuffer *buffer, gpointer self)
{
  show_rtcp (self, buffer, FALSE);
}

static gboolean
on_sending (GObject *session, GstBuffer *buffer, gboolean early, gpointer self)
{
  show_rtcp (self, buffer, TRUE);
  return FALSE;
}

static void
watch_session (GstObject *element, Bridge *self)
{
  g_autoptr (GObject) session = NULL;

  g_object_get (element, "internal-session", &session, NULL);
  g_signal_handlers_disconnect_by_data (session, self);
  g_signal_connect_object (session, "on-receiving-rtcp", G_CALLBACK (on_receiving), self, 0);
  g_signal_connect_object (session, "on-sending-rtcp", G_CALLBACK (on_sending), self, 0);
}

typedef struct
{
  Bridge *self;
  gboolean watch;
  BridgeDownstream found;
  guint pads_passed;
} Search;

static void follow (GstPad *source, Search *search);

static void
follow_value (const GValue *source, gpointer search)
{
  follow (g_value_get_object (source), search);
}

/* Follows every link through each element and ghost pad, as a packet would. */
static void
follow (GstPad *source, Search *search)
{
  g_autoptr (GstPad) sink = gst_pad_get_peer (source);
  g_autoptr (GstObject) element = sink ? gst_pad_get_parent (sink) : NULL;
  g_autoptr (GstIterator) links = NULL;

  if (!element || ++search->pads_passed > MAX_PADS_ON_THE_WAY)
    return;
  if (g_str_equal (G_OBJECT_TYPE_NAME (element), "GstWebRTCBin"))
    search->found.webrtcbin = TRUE;
  if (g_object_class_find_property (G_OBJECT_GET_CLASS (element), "allow-repeat-tx")) {
    gboolean allows;

    g_object_get (element, "allow-repeat-tx", &allows, NULL);
    search->found.strict_srtp |= !allows;
  }
  if (g_object_class_find_property (G_OBJECT_GET_CLASS (element), "internal-session")) {
    search->found.session = TRUE;
    if (search->watch)
      watch_session (element, search->self);
  }
  links = gst_pad_iterate_internal_links (sink);
  while (links && gst_iterator_foreach (links, follow_value, search) == GST_ITERATOR_RESYNC)
    gst_iterator_resync (links);
}

BridgeDownstream
bridge_payloader_survey (Bridge *self, gboolean watch)
{
  Search search = {.self = self, .watch = watch};

  follow (self->srcpad, &search);
  return search.found;
}
