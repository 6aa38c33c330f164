package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Keeps the manual's Java blocks equal to source that is compiled and run. */
class ManualTest {
  private static final Path ROOT = Path.of("..");
  private static final Pattern JAVA_FENCE = Pattern.compile("(?im)^[ \t]*``` *java\\b.*$");

  @Test
  void everyJavaBlockIsQuotedFromTheExamples() throws IOException {
    List<String> sources = new ArrayList<>();
    for (Path source : files(ROOT.resolve("examples/src"), Integer.MAX_VALUE, ".java")) {
      sources.add(Files.readString(source));
    }
    List<Path> pages = new ArrayList<>(files(ROOT.resolve("docs"), 1, ".md"));
    pages.addAll(files(ROOT, 1, "README.md"));
    assertThat(pages).isNotEmpty();

    List<String> strays = new ArrayList<>();
    for (Path page : pages) {
      for (String block : strays(Files.readString(page), sources)) {
        strays.add(ROOT.relativize(page) + ":" + block);
      }
    }
    assertThat(strays).as("Java blocks that no file under examples/src contains").isEmpty();
  }

  @Test
  void indentationAndImportsMayDiffer() {
    String page = "- Step\n  ```java\n  import a.B;\n\n  one();\n  two();\n  ```\nText";

    assertThat(strays(page, List.of("{\n    one();\n    two();\n}"))).isEmpty();
  }

  @Test
  void changedSkippedReorderedOrPartialLinesAreFound() {
    List<String> sources = List.of("one();\ntwo();\nthree();", "four();");

    for (String block :
        List.of("one(1);", "one();\nthree();", "two();\none();", "one", "three();\nfour();")) {
      assertThat(strays("Text\n```java\none();\n```\n```java\n" + block + "\n```", sources))
          .hasSize(1);
    }
  }

  private static List<String> strays(String page, List<String> sources) {
    List<List<String>> known = sources.stream().map(ManualTest::lines).toList();
    return JAVA_FENCE
        .splitAsStream(page)
        .skip(1)
        .map(rest -> rest.split("```", 2)[0])
        .filter(block -> known.stream().noneMatch(source -> contains(source, lines(block))))
        .toList();
  }

  private static boolean contains(List<String> source, List<String> block) {
    return Collections.indexOfSubList(source, block) >= 0;
  }

  private static List<String> lines(String code) {
    return code.stripTrailing()
        .lines()
        .map(String::strip)
        .filter(line -> !line.startsWith("import "))
        .dropWhile(String::isEmpty)
        .toList();
  }

  private static List<Path> files(Path folder, int depth, String ending) throws IOException {
    try (Stream<Path> paths = Files.walk(folder, depth)) {
      return paths.filter(path -> path.toString().endsWith(ending)).sorted().toList();
    }
  }
}
