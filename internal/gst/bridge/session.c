/* Trampolines for the RTCP of an rtpsession downstream. */
#include "_cgo_export.h"

/* A pipeline may have a loop. */
#define MAX_PADS_ON_THE_WAY 64

/* Follows the first link through each element and ghost pad, as a packet would. */
static GObject *
find_session (GstPad *source)
{
  g_autoptr (GstPad) sink = gst_pad_get_peer (source);

  for (guint passed = 0; sink && passed < MAX_PADS_ON_THE_WAY; passed++) {
    g_autoptr (GstObject) element = gst_pad_get_parent (sink);
    g_autoptr (GstIterator) links = gst_pad_iterate_internal_links (sink);
    g_auto (GValue) next = G_VALUE_INIT;
    GObject *session = NULL;

    if (element && g_object_class_find_property (G_OBJECT_GET_CLASS (element), "internal-session")) {
      g_object_get (element, "internal-session", &session, NULL);
      return session;
    }
    gst_clear_object (&sink);
    if (links && gst_iterator_next (links, &next) == GST_ITERATOR_OK)
      sink = gst_pad_get_peer (g_value_get_object (&next));
  }
  return NULL;
}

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

gboolean
bridge_payloader_find_session (Bridge *self, gboolean watch)
{
  g_autoptr (GObject) session = find_session (self->srcpad);

  if (session && watch) {
    g_signal_handlers_disconnect_by_data (session, self);
    g_signal_connect_object (session, "on-receiving-rtcp", G_CALLBACK (on_receiving), self, 0);
    g_signal_connect_object (session, "on-sending-rtcp", G_CALLBACK (on_sending), self, 0);
  }
  return session != NULL;
}
