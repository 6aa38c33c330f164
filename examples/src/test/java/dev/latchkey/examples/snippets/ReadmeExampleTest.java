package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class ReadmeExampleTest {
  @Test
  void snapshotKeepsTheRefreshedPrice() {
    AtomicInteger loads = new AtomicInteger();

    assertThat(Printed.by(() -> ReadmeExample.run(key -> loads.incrementAndGet())))
        .containsExactly("1 2 2");
  }
}
