package dev.latchkey.benchmarks.report;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Gathers Latchkey's wins and losses, for the opening of a report. */
public final class Summary {
  private record Result(String row, Cell ratio) {}

  private final List<Block> headlines = new ArrayList<>();
  private final Map<String, List<Result>> byRival = new LinkedHashMap<>();

  public void headline(String sentence) {
    headlines.add(new Note(sentence));
  }

  /** Adds a row's ratio to a rival. The cell's tone says who won. */
  public void add(String rival, String row, Cell ratio) {
    byRival.computeIfAbsent(rival, unused -> new ArrayList<>()).add(new Result(row, ratio));
  }

  /** Returns the summary, unless nothing was compared. */
  public Optional<Section> section() {
    if (byRival.isEmpty()) {
      return Optional.empty();
    }
    List<List<Cell>> counts = new ArrayList<>();
    List<Block> notes = new ArrayList<>();
    byRival.forEach(
        (rival, results) -> {
          List<String> undecided = named(results, Cell.Tone.PLAIN);
          List<String> losses = named(results, Cell.Tone.BAD);
          counts.add(
              Stream.of(
                      rival, named(results, Cell.Tone.GOOD).size(), undecided.size(), losses.size())
                  .map(text -> Cell.of(text.toString()))
                  .toList());
          if (!losses.isEmpty()) {
            notes.add(new Note("Behind " + rival + ": " + String.join("; ", losses) + "."));
          }
          if (!undecided.isEmpty()) {
            notes.add(
                new Note("Undecided against " + rival + ": " + String.join("; ", undecided) + "."));
          }
        });
    List<Block> blocks = new ArrayList<>(headlines);
    blocks.add(new Table(List.of("Against", "Wins", "Undecided", "Losses"), 1, counts));
    blocks.addAll(notes);
    return Optional.of(
        new Section(
            "Summary",
            "Latchkey's throughput and memory against each rival's better set-up. A row is undecided if the difference is within its error.",
            blocks));
  }

  private static List<String> named(List<Result> results, Cell.Tone tone) {
    return results.stream()
        .filter(result -> result.ratio.tone() == tone)
        .map(result -> result.row + ", " + result.ratio.text())
        .toList();
  }
}
