package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Collection;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Streams over the views of a cache. */
class ViewStreamsTest extends CacheTest {
  private List<Collection<?>> filledViews() {
    IntStream.range(0, 50).forEach(i -> cache.put("" + i, "1"));
    return List.of(cache.asMap().keySet(), cache.asMap().values(), cache.asMap().entrySet());
  }

  @Test
  void viewsEstimateTheirSizeSoThatAStreamCanSplit() {
    for (Collection<?> view : filledViews()) {
      assertThat(view.spliterator().estimateSize()).isEqualTo(50);
      assertThat(view.spliterator().trySplit()).isNotNull();
      assertThat(view.parallelStream().toList()).hasSize(50);
    }
  }

  @Test
  void streamDoesNotTakeTheEstimateForExact() {
    use(builder -> builder.expireAfterWrite(MINUTE));
    List<Collection<?>> views = filledViews();
    ticker.advance(MINUTE);

    for (Collection<?> view : views) {
      assertThat(view.stream().toList()).isEmpty();
    }
  }
}
