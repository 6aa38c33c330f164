package dev.latchkey.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.benchmarks.cli.Refusal;
import java.io.PrintWriter;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.ScopeType;

/** The entry point of {@code benchmarks/run}. */
@Command(
    name = "benchmarks/run",
    description = "Compares Latchkey with other caches.",
    sortOptions = false,
    usageHelpAutoWidth = true,
    subcommands = {})
public final class Main {
  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      scope = ScopeType.INHERIT,
      description = "Show this help.")
  boolean help;

  private Main() {}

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
}
