package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.testing.Call;
import org.junit.jupiter.api.Test;

class AttachmentTest extends CacheTest {
  private String attach(String candidate) {
    return cache.policy().attachment(String.class, () -> candidate);
  }

  @Test
  void eachCacheKeepsTheFirstOfEachType() {
    assertThat(attach("first")).isEqualTo("first");
    assertThat(cache.policy().attachment(Integer.class, () -> 1)).isOne();
    cache.invalidateAll();
    assertThat(cache.policy().attachment(String.class, () -> fail("asked"))).isEqualTo("first");

    cache = builder().build();
    assertThat(attach("other")).isEqualTo("other");
  }

  @Test
  void slowFactoryHoldsUpNobodyAndItsCallerGetsTheWinner() {
    Call<String> slow =
        Call.start(() -> cache.policy().attachment(String.class, () -> loader.apply("a")));
    loader.entered();

    assertThat(attach("quick")).isEqualTo("quick");
    loader.release("slow");
    assertThat(slow.value()).isEqualTo("quick");
  }

  @Test
  void factoryThatFailsAttachesNothing() {
    assertThatThrownBy(() -> cache.policy().attachment(String.class, () -> fail("a")))
        .isSameAs(outage);
    assertThatNullPointerException()
        .isThrownBy(() -> attach(null))
        .withMessage("the factory returned null");

    assertThat(attach("later")).isEqualTo("later");
  }
}
