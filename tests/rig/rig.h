#pragma once

#include <gst/app/app.h>
#include <gst/base/base.h>
#include <gst/check/gstharness.h>
#include <gst/gst.h>
#include <gst/rtp/rtp.h>
#include <gst/sdp/sdp.h>

static inline GstPadProbeReturn
rig_refuse_probe (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  gst_mini_object_unref (info->data);
  GST_PAD_PROBE_INFO_FLOW_RETURN (info) = GST_FLOW_NOT_LINKED;
  return GST_PAD_PROBE_HANDLED;
}

static inline gulong
rig_refuse (GstPad *pad)
{
  return gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, rig_refuse_probe, NULL, NULL);
}

static inline GstPadProbeReturn
rig_mark_probe (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  g_autoptr (GstCaps) reference = gst_caps_new_empty_simple ("timestamp/x-test");

  info->data = gst_buffer_make_writable (info->data);
  gst_buffer_add_reference_timestamp_meta (info->data, reference, 7, 0);
  return GST_PAD_PROBE_OK;
}

static inline void
rig_mark (GstPad *pad)
{
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, rig_mark_probe, NULL, NULL);
}

static inline GstPadProbeReturn
rig_gap_probe (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  gst_pad_send_event (pad, gst_event_new_gap (GST_BUFFER_PTS (info->data), GST_BUFFER_DURATION (info->data)));
  return GST_PAD_PROBE_DROP;
}

static inline void
rig_gaps (GstPad *pad)
{
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, rig_gap_probe, NULL, NULL);
}

/* Values for a property that the element's own class lets change while playing, one to a line. */
static inline gchar *
rig_values (GstElement *element, GParamSpec *spec)
{
  GString *text = g_string_new (NULL);

  if (spec->owner_type != G_OBJECT_TYPE (element) || !(spec->flags & GST_PARAM_MUTABLE_PLAYING))
    return g_string_free (text, FALSE);
  if (G_IS_PARAM_SPEC_BOOLEAN (spec))
    g_string_append (text, "true\nfalse\n");
  else if (G_IS_PARAM_SPEC_INT (spec))
    g_string_append_printf (text, "%d\n%d\n", G_PARAM_SPEC_INT (spec)->minimum, G_PARAM_SPEC_INT (spec)->maximum);
  else if (G_IS_PARAM_SPEC_UINT (spec))
    g_string_append_printf (text, "%u\n%u\n", G_PARAM_SPEC_UINT (spec)->minimum, G_PARAM_SPEC_UINT (spec)->maximum);
  else if (G_IS_PARAM_SPEC_INT64 (spec))
    g_string_append_printf (text, "%ld\n%ld\n", G_PARAM_SPEC_INT64 (spec)->minimum, G_PARAM_SPEC_INT64 (spec)->maximum);
  else if (G_IS_PARAM_SPEC_UINT64 (spec))
    g_string_append_printf (text, "%lu\n%lu\n", G_PARAM_SPEC_UINT64 (spec)->minimum, G_PARAM_SPEC_UINT64 (spec)->maximum);
  else if (G_IS_PARAM_SPEC_DOUBLE (spec))
    g_string_append_printf (text, "%g\n%g\n", G_PARAM_SPEC_DOUBLE (spec)->minimum, G_PARAM_SPEC_DOUBLE (spec)->maximum);
  else if (G_IS_PARAM_SPEC_ENUM (spec))
    for (GEnumValue *value = G_PARAM_SPEC_ENUM (spec)->enum_class->values; value->value_nick; value++)
      g_string_append_printf (text, "%s\n", value->value_nick);
  return g_string_free (text, FALSE);
}

static inline gchar *
rig_get (gpointer object, const gchar *name)
{
  GValue value = G_VALUE_INIT;
  gchar *text;

  g_object_get_property (object, name, &value);
  if (GST_VALUE_HOLDS_STRUCTURE (&value))
    text = gst_structure_to_string (gst_value_get_structure (&value));
  else
    text = G_VALUE_HOLDS_STRING (&value) ? g_value_dup_string (&value) : gst_value_serialize (&value);
  g_value_unset (&value);
  return text;
}

static inline const gchar *
rig_request_extension (GstElement *element, const gchar *uri)
{
  g_autoptr (GstElement) extension = NULL;

  g_signal_emit_by_name (element, "request-extension", 1, uri, &extension);
  return extension ? G_OBJECT_TYPE_NAME (extension) : "";
}

static inline void
rig_add_extension (GstElement *element, GstElement *extension, guint id)
{
  gst_rtp_header_extension_set_id (GST_RTP_HEADER_EXTENSION (extension), id);
  g_signal_emit_by_name (element, "add-extension", extension);
}

typedef struct {
  const guint8 *data;
  guint64 size;
  gboolean claimed;
} RigFile;

static inline const guint8 *
rig_peek (gpointer data, gint64 offset, guint size)
{
  RigFile *file = data;

  return offset >= 0 && offset + size <= file->size ? file->data + offset : NULL;
}

static inline void
rig_suggest (gpointer file, guint probability, GstCaps *caps)
{
  ((RigFile *) file)->claimed = TRUE;
}

static inline gboolean
rig_typefind (GstPluginFeature *finder, const guint8 *data, gsize size)
{
  RigFile file = { data, size };
  GstTypeFind find = { .peek = rig_peek, .suggest = rig_suggest, .data = &file };

  gst_type_find_factory_call_function (GST_TYPE_FIND_FACTORY (finder), &find);
  return file.claimed;
}

static inline gboolean
rig_is_eos (GstPad *pad)
{
  gboolean ended;

  GST_OBJECT_LOCK (pad);
  ended = GST_PAD_IS_EOS (pad);
  GST_OBJECT_UNLOCK (pad);
  return ended;
}

static inline guint
rig_act (GstElement *element, const gchar *name, gchar **arguments)
{
  GValue values[8] = { G_VALUE_INIT }, result = G_VALUE_INIT;
  GSignalQuery signal;

  g_signal_query (g_signal_lookup (name, G_OBJECT_TYPE (element)), &signal);
  g_value_set_object (g_value_init (values, G_OBJECT_TYPE (element)), element);
  for (guint i = 0; i < signal.n_params; i++)
    gst_value_deserialize (g_value_init (values + i + 1, signal.param_types[i]), arguments[i]);
  g_signal_emitv (values, signal.signal_id, 0, g_value_init (&result, G_TYPE_UINT));
  for (guint i = 0; i <= signal.n_params; i++)
    g_value_unset (values + i);
  return g_value_get_uint (&result);
}
