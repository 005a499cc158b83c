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

typedef struct
{
  Bridge *self;
  gboolean watch, found;
  guint pads_passed;
} Search;

static void follow (GstPad *source, Search *search);

static void
follow_value (const GValue *source, gpointer search)
{
  follow (g_value_get_object (source), search);
}

/* Follows every link through each element and ghost pad, as a packet would, up to a session. */
static void
follow (GstPad *source, Search *search)
{
  g_autoptr (GstPad) sink = gst_pad_get_peer (source);
  g_autoptr (GstObject) element = sink ? gst_pad_get_parent (sink) : NULL;
  g_autoptr (GstIterator) links = NULL;
  g_autoptr (GObject) session = NULL;

  if (!element || ++search->pads_passed > MAX_PADS_ON_THE_WAY)
    return;
  if (!g_object_class_find_property (G_OBJECT_GET_CLASS (element), "internal-session")) {
    links = gst_pad_iterate_internal_links (sink);
    while (links && gst_iterator_foreach (links, follow_value, search) == GST_ITERATOR_RESYNC)
      gst_iterator_resync (links);
    return;
  }
  search->found = TRUE;
  if (search->watch) {
    g_object_get (element, "internal-session", &session, NULL);
    g_signal_handlers_disconnect_by_data (session, search->self);
    g_signal_connect_object (session, "on-receiving-rtcp", G_CALLBACK (on_receiving), search->self, 0);
    g_signal_connect_object (session, "on-sending-rtcp", G_CALLBACK (on_sending), search->self, 0);
  }
}

gboolean
bridge_payloader_find_session (Bridge *self, gboolean watch)
{
  Search search = {.self = self, .watch = watch};

  follow (self->srcpad, &search);
  return search.found;
}
