package dev.latchkey.examples.snippets;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ThroughJCacheTest {
  @Test
  void theLatchkeyCacheBehindItCountsTheHit() {
    assertThat(Printed.by(ThroughJCache::putGetAndUnwrap)).containsExactly("3", "1");
  }
}
