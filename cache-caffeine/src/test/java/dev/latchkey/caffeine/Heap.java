package dev.latchkey.caffeine;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.ref.WeakReference;

/** Runs the garbage collector for a test. */
final class Heap {
  private Heap() {}

  /** Returns once whatever was only weakly reachable has been cleared. */
  static void collect() {
    assertCollected(new WeakReference<>(new Object()));
  }

  static void assertCollected(WeakReference<?> reference) {
    for (int i = 0; i < 100 && !reference.refersTo(null); i++) {
      System.gc();
    }
    assertThat(reference.get()).isNull();
  }
}
