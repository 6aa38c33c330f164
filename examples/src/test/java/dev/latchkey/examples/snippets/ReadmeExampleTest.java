package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

class ReadmeExampleTest {
  @Test
  void newPriceIsLoadedAfterTheInvalidation() {
    assertThat(Printed.by(() -> Prices.main(new String[0]))).containsExactly("3", "4");
  }

  @Test
  void readmeShowsTheWholeFileWithItsImports() throws IOException {
    String source =
        Files.readString(Path.of("src/main/java/dev/latchkey/examples/snippets/Prices.java"));

    assertThat(Files.readString(Path.of("../README.md")))
        .contains(source.substring(source.indexOf("import ")));
  }
}
