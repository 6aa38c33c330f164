package dev.latchkey.benchmarks.scenarios;

import dev.latchkey.benchmarks.cli.Progress;
import dev.latchkey.benchmarks.report.Cell;
import dev.latchkey.benchmarks.report.Note;
import dev.latchkey.benchmarks.report.Report;
import dev.latchkey.benchmarks.report.ReportOptions;
import dev.latchkey.benchmarks.report.Section;
import dev.latchkey.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import java.util.logging.Level;
import java.util.logging.Logger;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** {@code benchmarks/run scenarios}. */
@Command(
    name = "scenarios",
    description = "Plays slow, failing and racing loads against Latchkey and Caffeine.")
public final class ScenariosCommand implements Runnable {
  // Caffeine logs a stack trace for each async load that fails. The field keeps the setting alive.
  private static final Logger CAFFEINE_LOG = Logger.getLogger("com.github.benmanes.caffeine");

  @Mixin ReportOptions output = new ReportOptions();

  @SuppressWarnings("NullAway.Init") // Set by picocli.
  @Spec
  CommandSpec command;

  @Override
  public void run() {
    Report report = output.open(command, "scenarios", "Latchkey scenarios");
    play(report);
    report.finish();
  }

  /** Plays every scenario and adds the section to the report. */
  public static void play(Report report) {
    CAFFEINE_LOG.setLevel(Level.OFF);
    ExecutorService pool = Executors.newCachedThreadPool(Stage::daemon);
    List<Supplier<Player>> players =
        List.of(Player::latchkey, Player::caffeine, () -> Player.asyncCaffeine(pool));
    // Loads each cache's classes before anything is timed.
    players.forEach(player -> Scenario.INVALIDATE_ALL_DURING_LOAD.play(player.get()));

    Progress progress = report.progress("Scenarios", Scenario.values().length);
    List<List<Cell>> rows = new ArrayList<>();
    for (Scenario scenario : Scenario.values()) {
      List<Cell> cells = new ArrayList<>(List.of(Cell.of(scenario.description)));
      players.forEach(player -> cells.add(scenario.play(player.get()).cell()));
      rows.add(cells);
      progress.step(scenario.description);
    }
    pool.shutdown();
    report.add(
        new Section(
            "Scenarios",
            "What each cache did just now, with its default settings and a maximum size.",
            List.of(
                new Table(
                    List.of("Scenario", "Latchkey", "Caffeine", "Caffeine, async mode"), 4, rows),
                new Note(
                    "Async mode is buildAsync().synchronous() on an unbounded pool, so its loaders do not run on the caller's thread. Times are single observations."))));
  }
}
