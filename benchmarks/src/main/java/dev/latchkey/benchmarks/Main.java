package dev.latchkey.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.benchmarks.cli.Refusal;
import dev.latchkey.benchmarks.grid.GridCommand;
import dev.latchkey.benchmarks.jcache.JCacheCommand;
import dev.latchkey.benchmarks.locks.LocksCommand;
import dev.latchkey.benchmarks.redis.RedisCommand;
import dev.latchkey.benchmarks.scenarios.ScenariosCommand;
import dev.latchkey.replay.ReplayCommand;
import java.io.PrintWriter;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.Spec;

/** The entry point of {@code benchmarks/run}. */
@Command(
    name = "benchmarks/run",
    description =
        "Compares Latchkey with other caches: speed, hit ratio, memory and behaviour. Without options it takes about four minutes.",
    abbreviateSynopsis = true,
    sortOptions = false,
    usageHelpAutoWidth = true,
    subcommands = {
      GridCommand.class,
      ReplayCommand.class,
      ScenariosCommand.class,
      RedisCommand.class,
      JCacheCommand.class,
      LocksCommand.class
    })
public final class Main implements Runnable {
  @Mixin Comparison comparison = new Comparison();

  @SuppressWarnings("NullAway.Init") // Set by picocli.
  @Spec
  CommandSpec command;

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      scope = ScopeType.INHERIT,
      description = "Show this help.")
  boolean help;

  private Main() {}

  @Override
  public void run() {
    comparison.run(command);
  }

  public static void main(String[] arguments) {
    System.exit(
        run(
            new PrintWriter(System.out, true, UTF_8),
            new PrintWriter(System.err, true, UTF_8),
            arguments));
  }

  /** Runs a command and returns its exit status. Results go to out, progress and errors to err. */
  public static int run(PrintWriter out, PrintWriter err, String... arguments) {
    return new CommandLine(new Main())
        .setOut(out)
        .setErr(err)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setExecutionStrategy(Main::execute)
        .setParameterExceptionHandler(
            (failure, unused) -> {
              err.println("benchmarks/run: " + failure.getMessage());
              CommandLine.UnmatchedArgumentException.printSuggestions(failure, err);
              String command = failure.getCommandLine().getCommandSpec().qualifiedName();
              err.println("See '" + command + " --help'.");
              return CommandLine.ExitCode.USAGE;
            })
        .setExecutionExceptionHandler(
            (failure, command, parsed) -> {
              if (!(failure instanceof Refusal)) {
                throw failure;
              }
              err.println("benchmarks/run: " + failure.getMessage());
              return CommandLine.ExitCode.SOFTWARE;
            })
        .execute(arguments);
  }

  private static int execute(ParseResult parsed) {
    // A subcommand would silently ignore these.
    if (parsed.hasSubcommand()
        && !parsed.matchedOptions().isEmpty()
        && !parsed.isUsageHelpRequested()) {
      throw new CommandLine.ParameterException(
          parsed.subcommand().commandSpec().commandLine(),
          "put the options after the command's name.");
    }
    return new CommandLine.RunLast().execute(parsed);
  }
}
