package dev.latchkey.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MainTest {
  @TempDir Path folder;
  private final StringWriter out = new StringWriter();
  private final StringWriter err = new StringWriter();

  @Test
  void replayPrintsEachFileAtItsSizesAndTheMean() throws IOException {
    Path loop = Files.writeString(folder.resolve("a loop"), "1\n2\n3\n1\n2\n3\n");
    Path same = Files.writeString(folder.resolve("same"), "1\n1\n1\n1\n");
    assertThat(run("replay", loop.toString(), same + "=1", "--size=3,2", "--caches=lru,optimum"))
        .isZero();
    assertThat(out.toString().replaceAll(" +", " ").lines())
        .containsSequence(
            " a loop 2 0.00 33.33",
            " a loop 3 50.00 50.00",
            " same 1 75.00 75.00",
            " mean 41.67 52.78");
  }

  @Test
  void replayReadsStandardInputSaysWhatTheKeyIsAndWeighs() {
    InputStream original = System.in;
    System.setIn(new ByteArrayInputStream("id,bytes\na,30\nb,5\na,30\nc,5\nd,5\n".getBytes(UTF_8)));
    try {
      assertThat(
              run(
                  "replay",
                  "-",
                  "--column=id",
                  "--weight-column=2",
                  "--size=5000000000",
                  "--caches=lru"))
          .isZero();
    } finally {
      System.setIn(original);
    }
    assertThat(out.toString().replaceAll("\\s+", " "))
        .containsSubsequence(
            "standard input 5,000,000,000 20.00",
            "Hits by bytes",
            "standard input 5,000,000,000 40.00",
            "The key is column 1 (\"id\"), such as \"a\", \"b\", \"c\".");
  }

  @ParameterizedTest
  @CsvSource({"'# a', '\\# a'", "- a, \\- a", "1. a, 1\\. a"})
  void aFileNameStartsNoHeadingOrList(String name, String escaped) throws IOException {
    Path file = Files.writeString(folder.resolve(name), "1\n1\n");
    assertThat(run("replay", file.toString(), "--size=1", "--caches=lru")).isZero();
    assertThat(folder.resolve("replay.md"))
        .content(UTF_8)
        .contains("\n" + escaped + ": 2 requests");
  }

  @Test
  void fileNamesAndKeysStayText() throws Exception {
    Path file = Files.writeString(folder.resolve("<b>&|%s\u001b.txt"), "<script>\n1\n2\n1\n");
    assertThat(run("replay", file.toString(), "--size=1")).isZero();
    assertThat(folder.resolve("replay.html"))
        .content(UTF_8)
        .contains("&lt;b&gt;&amp;|%s", "&lt;script&gt;")
        .doesNotContain("<b>", "<script>");
    assertThat(folder.resolve("replay.md")).content(UTF_8).contains("| \\<b\\>\\&\\|%s");
    var chart =
        DocumentBuilderFactory.newInstance()
            .newDocumentBuilder()
            .parse(folder.resolve("replay.svg").toFile());
    assertThat(chart.getDocumentElement().getTextContent()).contains("<b>&|%s");
    assertThat(out.toString() + err).doesNotContain("\u001b.txt");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          replay LOG | --size
          replay LOG --size=0 | is not a size
          replay LOG --size=10,000 | thousands separators
          replay LOG --size=3000000000 | is not a size
          replay LOG --size=1 --header | holds no keys
          replay LOG missing --size=1 | missing: no such file
          --full replay LOG --size=1 | after the command
          --only=reed | read, write
          --only=( | --only
          --threads=0 | --threads must be at least 1
          --size=5 | --size must be from
          --keys=floats | --keys
          --budget=long | 10m
          --time=5 | 200ms
          --caches=redis | --caches
          grid --sizes=100,5 | --sizes must be from
          grid --calls=remove | get-all
          grid --caches=guava | --caches must be among
          grid --threads=0 | --threads must be at least 1
          grid --only=get | get/1000/32
          """)
  void badInputGetsAMessageThatNamesTheCause(String arguments, String cause) throws IOException {
    String log = Files.writeString(folder.resolve("log"), "a\n").toString();
    assertThat(
            run(
                Arrays.stream(arguments.split(" "))
                    .map(word -> word.replace("LOG", log))
                    .toArray(String[]::new)))
        .isPositive();
    assertThat(err.toString()).contains(cause).doesNotContain("\tat ");
    assertThat(out.toString()).isEmpty();
  }

  @Test
  @Tag("slow")
  void aForkMeasuresTheMapsKnownFootprint() {
    assertThat(runBriefly("--only=memory", "--caches=map")).as("%s", err).isZero();
    // A node of 32 bytes, and 2^21 slots of 4 bytes for 1,000,000 entries.
    assertThat(folder.resolve("comparison.md"))
        .content(UTF_8)
        .containsPattern("memory . 40\\.[34] ");
  }

  @Test
  @Tag("slow")
  void forksTakeTurnsAndTheReportOpensWithTheSummary() {
    assertThat(runBriefly("--only=keyed-lock")).as("%s", err).isZero();
    assertThat(folder.resolve("comparison.md"))
        .content(UTF_8)
        .containsSubsequence("## Summary", "## KeyedLock", "| keyed-lock |", "×");
  }

  @Test
  @Tag("slow")
  void theGridOpensWithItsHeatMapAndEachCellHasItsOwnTurns() {
    assertThat(runBriefly("grid", "--only=get/(100|1000)/2", "--caches=latchkey,caffeine"))
        .as("%s", err)
        .isZero();
    assertThat(folder.resolve("grid.md"))
        .content(UTF_8)
        .containsSubsequence(
            "| Call | 100/2 | 1k/2 |", "mean of 2 cells", "| get/100/2 |", "%)", "| get/1000/2 |");
  }

  @Test
  @Tag("slow")
  void everyJCacheProviderPassesTheBenchmarksOwnChecks() {
    assertThat(runBriefly("jcache", "--only=invoke")).as("%s", err).isZero();
    assertThat(folder.resolve("jcache.md"))
        .content(UTF_8)
        .containsSubsequence("Latchkey", "Caffeine", "Ehcache", "| invoke |", "×");
  }

  @Test
  void forksThatCannotStartEndTheRun() {
    assertThat(run("--only=keyed-lock", "--jvm=-XX:+NoSuchFlag")).isPositive();
    assertThat(err.toString()).contains("NoSuchFlag");
  }

  /** Without the optimising compiler and the touching of its heap, a fork is soon ready. */
  private int runBriefly(String... arguments) {
    List<String> all = new ArrayList<>(List.of(arguments));
    all.addAll(
        List.of(
            "--forks=1",
            "--warmups=0",
            "--iterations=1",
            "--time=10ms",
            "--jvm=-XX:TieredStopAtLevel=1",
            "--jvm=-XX:-AlwaysPreTouch",
            "--jvm=-XX:+UseSerialGC"));
    return run(all.toArray(String[]::new));
  }

  private int run(String... arguments) {
    List<String> all = new ArrayList<>(List.of(arguments));
    all.add("--out=" + folder);
    return Main.run(
        new PrintWriter(out, true), new PrintWriter(err, true), all.toArray(String[]::new));
  }
}
