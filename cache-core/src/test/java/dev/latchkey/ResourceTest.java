package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.testing.Resource;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;

/** What the tests of promise 19 share: a cache of values that record their fate. */
abstract class ResourceTest extends CacheTest {
  final Resource first = new Resource();
  final Resource second = new Resource();
  Cache<String, Resource> resources = tracked(builder -> builder);

  final Cache<String, Resource> tracked(UnaryOperator<Latchkey<Object, Object>> settings) {
    return Resource.tracked(settings.apply(builder().executor(Runnable::run))).build();
  }

  static void assertHeld(Resource value) {
    assertThat(value.events()).isEmpty();
  }

  static void assertReportedAndClosed(Resource value, RemovalCause cause) {
    assertThat(value.events()).containsExactly(cause.name(), "closed");
  }

  @AfterEach
  final void checkResources() {
    Invariants.check(resources);
  }
}
