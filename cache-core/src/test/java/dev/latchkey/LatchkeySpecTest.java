package dev.latchkey;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LatchkeySpecTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          ''                                 | ''
          ' , ,'                             | ''
          initialCapacity = 8 ,              | initialCapacity=8
          maximumSize=10_000,recordStats     | maximumSize=10000, recordStats
          maximumWeight=0,weakKeys           | maximumWeight=0, weakKeys
          weakValues,expireAfterWrite=2d     | weakValues, expireAfterWrite=PT48H
          softValues,expireAfterAccess=3H    | softValues, expireAfterAccess=PT3H
          refreshAfterWrite=1_0m             | refreshAfterWrite=PT10M
          expireAfterWrite=0s                | expireAfterWrite=PT0S
          expireAfterWrite=PT0.5S            | expireAfterWrite=PT0.5S
          expireAfterWrite=p1d               | expireAfterWrite=PT24H
          """)
  void eachOptionReachesTheBuilder(String spec, String settings) {
    assertThat(Latchkey.from(spec)).hasToString("Latchkey{" + settings + "}");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          maximumsize=1                  | maximumsize=1              | no such option
          =1                             | =1                         | no such option
          maximumSize                    | maximumSize                | needs a value
          maximumSize=                   | maximumSize=               | needs a value
          maximumSize=1=2                | maximumSize=1=2            | whole number
          maximumSize=_1                 | maximumSize=_1             | whole number
          maximumSize=-1                 | maximumSize=-1             | negative
          initialCapacity=3000000000     | initialCapacity=3000000000 | within range
          expireAfterWrite=5             | expireAfterWrite=5         | d, h, m or s
          expireAfterWrite=s             | expireAfterWrite=s         | d, h, m or s
          expireAfterWrite=5ms           | expireAfterWrite=5ms       | ISO-8601
          expireAfterAccess=-PT1S        | expireAfterAccess=-PT1S    | negative
          refreshAfterWrite=0s           | refreshAfterWrite=0s       | positive
          weakKeys=true                  | weakKeys=true              | takes no value
          recordStats,recordStats        | recordStats                | already set
          maximumSize=1,maximumWeight=2  | maximumWeight=2            | with maximumSize
          weakValues,softValues          | softValues                 | with weakValues
          """)
  void badOptionIsQuotedWithItsFault(String spec, String option, String fault) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> LatchkeySpec.parse(spec))
        .withMessageContainingAll("'" + option + "'", fault);
  }

  @Test
  void specsWithTheSameSettingsAreEqual() {
    LatchkeySpec spec = LatchkeySpec.parse("maximumSize=1_000, expireAfterWrite=60s");
    LatchkeySpec same = LatchkeySpec.parse("expireAfterWrite=PT1M,maximumSize=1000");
    assertThat(spec)
        .isEqualTo(same)
        .hasSameHashCodeAs(same)
        .isEqualTo(LatchkeySpec.parse(spec.toParsableString()))
        .isNotEqualTo(LatchkeySpec.parse("maximumSize=1000,expireAfterAccess=1m"));
  }

  @Test
  void eachBuilderFromASpecIsNewAndTakesFurtherSettings() {
    LatchkeySpec spec = LatchkeySpec.parse("maximumWeight=10");
    Cache<String, String> cache = Latchkey.from(spec).weigher((key, value) -> 4).build();
    cache.put("a", "1");
    assertThat(cache.policy().eviction().orElseThrow().weightedSize()).hasValue(4);
    assertThatIllegalStateException()
        .isThrownBy(() -> Latchkey.from(spec).build())
        .withMessageContaining("weigher");
  }

  @Test
  void specAddsToABuilderThatHasOtherSettings() {
    Latchkey<Object, Object> builder = Latchkey.newBuilder().maximumSize(1);
    LatchkeySpec.parse("recordStats").applyTo(builder);
    assertThat(builder).hasToString("Latchkey{maximumSize=1, recordStats}");
    assertThatIllegalStateException()
        .isThrownBy(() -> LatchkeySpec.parse("maximumSize=2").applyTo(builder))
        .withMessageContaining("maximumSize");
  }
}
