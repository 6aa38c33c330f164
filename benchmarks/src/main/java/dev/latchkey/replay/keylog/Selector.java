package dev.latchkey.replay.keylog;

import static java.util.stream.Collectors.joining;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Turns the rows of any format into requests: it applies {@code --where}, and takes the key and the
 * weight from their columns.
 */
final class Selector<R> {
  /** Finds a column by the name or number that the user gave. A row without it gives "". */
  @FunctionalInterface
  interface Columns<R> {
    Function<R, String> find(String choice, String option) throws BadLogException;
  }

  private record Filter<R>(
      String column, Function<R, String> field, List<String> wanted, Set<String> seen) {
    boolean accepts(R row) {
      String value = field.apply(row);
      if (seen.size() < MOST_VALUES_SHOWN) {
        seen.add(KeyLog.quoted(value));
      }
      return wanted.stream().anyMatch(value::equalsIgnoreCase);
    }
  }

  private static final int MOST_VALUES_SHOWN = 8;

  /** Three digits after a point could also be thousands, so such a weight is refused. */
  private static final Pattern WEIGHT = Pattern.compile("\\+?(\\d{1,10})([.,]00?)?");

  /** As a spreadsheet writes 560: 5.60E+02, or with a decimal comma. */
  private static final Pattern SCIENTIFIC =
      Pattern.compile("\\+?\\d{1,3}([.,]\\d{1,30})?[eE][+-]?\\d{1,3}");

  private final Function<R, String> key;
  private final @Nullable Function<R, String> weight;
  private final List<Filter<R>> filters = new ArrayList<>();
  private final Requests requests;
  private long passed;
  private long filtered;
  private long withoutKey;

  Selector(Function<R, String> key, Columns<R> columns, LogOptions options, Requests requests)
      throws BadLogException {
    this.key = key;
    this.requests = requests;
    weight =
        options.weightColumn == null ? null : columns.find(options.weightColumn, "--weight-column");
    for (var condition : options.valuesByColumn().entrySet()) {
      String column = condition.getKey();
      filters.add(
          new Filter<>(
              column,
              columns.find(column, "--where"),
              condition.getValue(),
              new LinkedHashSet<>()));
    }
  }

  /** Passes a row on, and returns whether it was a request. */
  boolean accept(R row, long line) throws BadLogException {
    boolean wanted = true;
    for (Filter<R> filter : filters) {
      wanted &= filter.accepts(row);
    }
    if (!wanted) {
      filtered++;
      return false;
    }
    passed++;
    String text = key.apply(row);
    if (text.isEmpty()) {
      withoutKey++;
      return false;
    }
    requests.add(text, weight == null ? 1 : parseWeight(weight.apply(row), line));
    return true;
  }

  void finish(List<String> notes) throws BadLogException {
    if (filtered > 0 && passed == 0) {
      throw new BadLogException(
          filters.stream()
              .map(
                  filter ->
                      "Column "
                          + KeyLog.quoted(filter.column)
                          + " has values such as "
                          + String.join(", ", filter.seen)
                          + ".")
              .collect(joining(" ", "--where matches no row. ", "")));
    }
    if (filtered > 0) {
      notes.add("Rows left out by --where: " + filtered + ".");
    }
    if (withoutKey > 0) {
      notes.add("Rows skipped because their key is empty: " + withoutKey + ".");
    }
  }

  private static int parseWeight(String text, long line) throws BadLogException {
    Matcher plain = WEIGHT.matcher(text);
    try {
      // A cache never evicts an entry of weight 0.
      if (plain.matches()) {
        return Math.max(1, Math.toIntExact(Long.parseLong(plain.group(1))));
      }
      if (SCIENTIFIC.matcher(text).matches()) {
        return Math.max(1, new BigDecimal(text.replace(',', '.')).intValueExact());
      }
    } catch (ArithmeticException tooLargeOrAFraction) {
      // Refused like any other text.
    }
    throw new BadLogException(
        "line %s has the weight %s. A weight is a whole number from 0 to %s, without separators or a unit."
            .formatted(line, KeyLog.quoted(text), Integer.MAX_VALUE));
  }
}
