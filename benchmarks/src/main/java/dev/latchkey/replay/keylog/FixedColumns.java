package dev.latchkey.replay.keylog;

import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;

/** The columns of a format that names them itself. */
final class FixedColumns<R> implements Selector.Columns<R> {
  private final String format;
  private final Map<String, Function<R, String>> columns = new LinkedHashMap<>();

  FixedColumns(String format) {
    this.format = format;
  }

  FixedColumns<R> with(String name, Function<R, String> field) {
    columns.put(name, field);
    return this;
  }

  @Override
  public Function<R, String> find(String choice, String option) throws BadLogException {
    Function<R, String> field = columns.get(choice.toLowerCase(Locale.ROOT));
    if (field == null) {
      throw new BadLogException(
          "%s has no column %s for %s. Its columns are: %s. To number the columns instead, add --delimiter space."
              .formatted(
                  format, KeyLog.quoted(choice), option, String.join(", ", columns.keySet())));
    }
    return field;
  }
}
