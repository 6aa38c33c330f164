package dev.latchkey.replay.keylog;

import static java.util.stream.Collectors.joining;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.Strictness;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads one JSON object a line. A column is a field, and "a.b" is the field b of the object a. */
final class JsonLog {
  private static final Gson STRICT = new GsonBuilder().setStrictness(Strictness.STRICT).create();
  private static final Pattern START = Pattern.compile("(\\[\\s*)?\\{\\s*\"[^\"]*\"\\s*:");
  private static final int MOST_FIELDS_SHOWN = 30;

  private JsonLog() {}

  static boolean startsLike(List<String> lines) {
    return START.matcher(lines.stream().limit(3).collect(joining())).lookingAt()
        || Format.areMostly(lines, line -> START.matcher(line).lookingAt());
  }

  static String read(
      LineReader lines, String sample, LogOptions options, Requests requests, List<String> notes)
      throws IOException {
    List<String> first = Remarks.otherLines(sample);
    if (!first.isEmpty() && (first.get(0).startsWith("[") || first.get(0).equals("{"))) {
      throw new BadLogException(
          "it is JSON, but not one object a line. Convert it, as with jq -c '%s'."
              .formatted(first.get(0).startsWith("[") ? ".[]" : "."));
    }
    Set<String> fields = new LinkedHashSet<>();
    first.stream()
        .map(JsonLog::parse)
        .flatMap(Optional::stream)
        .forEach(object -> addFields("", object, fields));
    String choices =
        fields.stream()
            .limit(MOST_FIELDS_SHOWN)
            .map(KeyLog::quoted)
            .collect(joining(", ", "The fields are: ", "."));
    if (options.column == null && fields.size() > 1) {
      throw new BadLogException(
          "choose the keys' field with --column, or take whole lines with --format lines. "
              + choices);
    }
    String key = options.column != null ? options.column : String.join("", fields);
    // A field may first appear late in the log, so only its end shows that one is missing.
    Set<String> missing = new LinkedHashSet<>();
    Selector.Columns<JsonObject> columns =
        (path, option) -> {
          missing.add(path);
          return object -> {
            JsonElement value = find(object, path);
            if (value == null || value.isJsonNull()) {
              return "";
            }
            missing.remove(path);
            return value.isJsonPrimitive() ? value.getAsString() : value.toString();
          };
        };
    Function<JsonObject, String> keys = columns.find(key, "--column");
    var selector = new Selector<>(keys, columns, options, requests);
    var remarks = new Remarks();
    for (String line = lines.next(remarks); line != null; line = lines.next(remarks)) {
      Optional<JsonObject> object = parse(line);
      if (object.isEmpty()) {
        throw lines.isNot("one JSON object", line);
      }
      selector.accept(object.get(), lines.number());
    }
    missing.removeAll(fields);
    if (!missing.isEmpty()) {
      throw new BadLogException(
          "there is no field " + KeyLog.quoted(missing.iterator().next()) + ". " + choices);
    }
    selector.finish(notes);
    remarks.report(notes);
    return "the field " + KeyLog.quoted(key);
  }

  private static Optional<JsonObject> parse(String line) {
    try {
      return Optional.ofNullable(STRICT.fromJson(line, JsonObject.class));
    } catch (JsonParseException notAnObject) {
      return Optional.empty();
    }
  }

  private static @Nullable JsonElement find(JsonObject object, String path) {
    JsonElement found = object.get(path);
    for (int dot = path.indexOf('.'); found == null && dot >= 0; dot = path.indexOf('.', dot + 1)) {
      if (object.get(path.substring(0, dot)) instanceof JsonObject inner) {
        found = find(inner, path.substring(dot + 1));
      }
    }
    return found;
  }

  private static void addFields(String prefix, JsonObject object, Set<String> fields) {
    object
        .asMap()
        .forEach(
            (name, value) -> {
              if (value instanceof JsonObject inner) {
                addFields(prefix + name + ".", inner, fields);
              } else {
                fields.add(prefix + name);
              }
            });
  }
}
