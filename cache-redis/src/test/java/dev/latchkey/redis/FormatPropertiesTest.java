package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.Changes;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.Message.Goodbye;
import dev.latchkey.redis.Message.Heartbeat;
import dev.latchkey.redis.Message.Tag;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.MonthDay;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import org.junit.jupiter.api.Test;
import org.springframework.cache.interceptor.SimpleKey;

/** Seeded round trips and fuzzing of messages and keys. */
class FormatPropertiesTest {
  private enum Shaped {
    WITH_A_BODY {
      @Override
      public String toString() {
        return "not its name";
      }
    }
  }

  private record Pair(Object left, long right) {}

  /** Its constructor changes what its accessor returns. */
  private record Prefixed(String name) {
    Prefixed {
      name = "user:" + name;
    }
  }

  record Masked(String name) {
    @Override
    public String name() {
      return name.substring(0, 1);
    }
  }

  private final Random random = new Random(8);
  private final KeyFormat keys =
      new KeyFormat(
          List.of(KeyCodec.ofText("year", Year.class, Year::toString, Year::parse)), List.of());

  @Test
  void everyKeyComesBackEqual() throws FormatException {
    for (int i = 0; i < 10_000; i++) {
      Object key = anyKey(0);
      assertThat(keys.decode(keys.encode(key))).isEqualTo(key).hasSameHashCodeAs(key);
    }
  }

  @Test
  void everyMessageComesBackTheSame() throws FormatException {
    for (int i = 0; i < 2_000; i++) {
      byte[] bytes = MessageFormat.encode(anyMessage());
      assertThat(MessageFormat.encode(MessageFormat.decode(bytes))).isEqualTo(bytes);
    }
  }

  @Test
  void everyDamagedMessageIsRefused() throws FormatException {
    for (int i = 0; i < 5_000; i++) {
      byte[] original = MessageFormat.encode(anyMessage());
      byte[] damaged = mutated(original);
      if (!Arrays.equals(original, damaged)) {
        assertThatExceptionOfType(FormatException.class)
            .as("round %s", i)
            .isThrownBy(() -> MessageFormat.decode(damaged));
      }
    }
  }

  @Test
  void behindAValidChecksumAMessageIsRefusedOrMeansExactlyItsBytes() throws FormatException {
    int accepted = 0;
    for (int i = 0; i < 20_000; i++) {
      byte[] bytes = sealed(mutated(MessageFormat.encode(anyMessage())));
      try {
        assertThat(MessageFormat.encode(MessageFormat.decode(bytes))).isEqualTo(bytes);
        accepted++;
      } catch (FormatException expected) {
        // Any other exception fails the test.
      }
    }
    assertThat(accepted).isBetween(1_000, 19_000);
  }

  @Test
  void damagedKeyIsRefusedOrIsAKeyThatRoundTrips() throws FormatException {
    int accepted = 0;
    for (int i = 0; i < 20_000; i++) {
      byte[] bytes = mutated(keys.encode(anyKey(0)));
      Object key;
      try {
        key = keys.decode(bytes);
      } catch (FormatException expected) {
        continue;
      }
      if (key != null) {
        assertThat(keys.decode(keys.encode(key))).isEqualTo(key);
        accepted++;
      }
    }
    assertThat(accepted).isBetween(1_000, 19_000);
  }

  @Test
  void otherVersionsAndOverlongMessagesAreRefusedByName() {
    byte[] newer = MessageFormat.encode(new Goodbye(new UUID(1, 2), 3));
    newer[2] = 2;
    assertThatExceptionOfType(FormatException.class)
        .isThrownBy(() -> MessageFormat.decode(sealed(newer)))
        .withMessageContaining("format 2");
    assertThatExceptionOfType(FormatException.class)
        .isThrownBy(() -> MessageFormat.decode(new byte[MessageFormat.MAX_BYTES + 1]))
        .withMessageContaining("longer than 65536");
  }

  @Test
  void deepNestingIsRefusedBeforeTheStackOverflows() {
    byte[] nested = HexFormat.of().parseHex("4b0001".repeat(20_000) + "4e");
    assertThatExceptionOfType(FormatException.class)
        .isThrownBy(() -> keys.decode(nested))
        .withMessageContaining("nested");
  }

  @Test
  void enumIsFoundOnlyAmongTheKeysAtHand() throws FormatException {
    byte[] bytes = keys.encode(DayOfWeek.MONDAY);
    assertThat(new KeyFormat(List.of(), List.of("text")).decode(bytes)).isNull();
    assertThat(new KeyFormat(List.of(), List.of(new SimpleKey(1, DayOfWeek.SUNDAY))).decode(bytes))
        .isSameAs(DayOfWeek.MONDAY);
  }

  @Test
  void recordIsFoundOnlyAmongTheKeysAtHand() throws FormatException {
    var key = new Pair(DayOfWeek.MONDAY, 1);
    byte[] bytes = keys.encode(key);
    assertThat(new KeyFormat(List.of(), List.of(DayOfWeek.MONDAY)).decode(bytes)).isNull();
    Object held = new SimpleKey(List.of(new Pair(DayOfWeek.SUNDAY, 2)));
    assertThat(new KeyFormat(List.of(), List.of(held)).decode(bytes)).isEqualTo(key);
  }

  @Test
  void recordWhoseComponentsWereRenamedIsNotMistakenForOurs() throws FormatException {
    String text = new String(keys.encode(new Pair(1L, 2)), ISO_8859_1);
    assertThat(keys.decode(text.replace("left,right", "right,left").getBytes(ISO_8859_1))).isNull();
  }

  @Test
  void bothInstantsOfARepeatedHourStayApart() throws FormatException {
    var earlier = ZonedDateTime.parse("2025-10-26T02:30+02:00[Europe/Oslo]");
    for (ZonedDateTime time : List.of(earlier, earlier.withLaterOffsetAtOverlap())) {
      assertThat(keys.decode(keys.encode(time))).matches(time::equals);
    }
  }

  @Test
  void keysThatWouldNotComeBackEqualAreRefused() {
    for (Object key :
        List.of(
            "half \ud800 a pair",
            "x".repeat(MessageFormat.MAX_CHANGE_BYTES),
            "x".repeat(65_537),
            new SimpleKey("a", new int[] {1}),
            new SimpleKey(new Object[65_537]),
            List.of(new Object()),
            new Prefixed("a"),
            new Masked("secret"),
            new Pair(new byte[1], 1))) {
      assertThatExceptionOfType(FormatException.class).isThrownBy(() -> keys.encode(key));
    }
  }

  @Test
  void failingCodecIsNamed() throws FormatException {
    byte[] bytes = keys.encode(Year.of(1));
    var broken =
        new KeyFormat(
            List.of(KeyCodec.ofBytes("year", Year.class, year -> null, unused -> null)), List.of());
    assertThatExceptionOfType(FormatException.class)
        .isThrownBy(() -> broken.encode(Year.of(1)))
        .withMessageContaining("'year' failed to encode");
    assertThatExceptionOfType(FormatException.class)
        .isThrownBy(() -> broken.decode(bytes))
        .withMessageContaining("'year' failed to decode");
  }

  @Test
  void keysWorkWithoutSpring() throws Exception {
    URL[] module = {KeyFormat.class.getProtectionDomain().getCodeSource().getLocation()};
    try (var loader = new URLClassLoader(module, ClassLoader.getPlatformClassLoader())) {
      Class<?> type = loader.loadClass(KeyFormat.class.getName());
      var constructor = type.getDeclaredConstructor(List.class, Iterable.class);
      var encode = type.getDeclaredMethod("encode", Object.class);
      var decode = type.getDeclaredMethod("decode", byte[].class);
      Stream.of(constructor, encode, decode).forEach(member -> member.setAccessible(true));
      Object format = constructor.newInstance(List.of(), List.of());

      assertThat(decode.invoke(format, encode.invoke(format, DayOfWeek.MONDAY)))
          .isSameAs(DayOfWeek.MONDAY);
      Object simpleKey = keys.encode(SimpleKey.EMPTY);
      assertThatExceptionOfType(ReflectiveOperationException.class)
          .isThrownBy(() -> decode.invoke(format, simpleKey))
          .havingCause()
          .withMessageContaining("without Spring");
    }
  }

  private Object anyKey(int depth) {
    return switch (random.nextInt(depth < 3 ? 21 : 17)) {
      case 0 -> anyText();
      case 1 -> (byte) random.nextInt();
      case 2 -> (short) random.nextInt();
      case 3 -> random.nextInt();
      case 4 -> random.nextLong();
      case 5 -> Float.intBitsToFloat(random.nextInt());
      case 6 -> Double.longBitsToDouble(random.nextLong());
      case 7 -> (char) random.nextInt();
      case 8 -> random.nextBoolean();
      case 9 -> new BigInteger(90, random).subtract(BigInteger.ONE.shiftLeft(89));
      case 10 -> BigDecimal.valueOf(random.nextLong(), random.nextInt(40) - 20);
      case 11 -> new UUID(random.nextLong(), random.nextLong());
      case 12 -> DayOfWeek.of(1 + random.nextInt(7));
      case 13 -> Shaped.WITH_A_BODY;
      case 14 -> Year.of(1000 + random.nextInt(2000));
      case 15, 16 -> anyTime();
      case 17 -> new Pair(random.nextInt(8) == 0 ? null : anyKey(depth + 1), random.nextLong());
      case 18 -> Arrays.asList(anyParts(depth));
      default -> new SimpleKey(anyParts(depth));
    };
  }

  private Object[] anyParts(int depth) {
    return Stream.generate(() -> random.nextInt(8) == 0 ? null : anyKey(depth + 1))
        .limit(random.nextInt(4))
        .toArray();
  }

  private Object anyTime() {
    long range = random.nextBoolean() ? 4_000_000_000L : 30_000_000_000_000_000L;
    Instant instant =
        Instant.ofEpochSecond(random.nextLong(-range, range), random.nextInt(1_000_000_000));
    List<String> zones = List.of("Z", "UTC", "-03:30", "GMT+2", "Europe/Oslo", "Pacific/Apia");
    ZonedDateTime time = instant.atZone(ZoneId.of(zones.get(random.nextInt(zones.size()))));
    List<Object> all =
        List.of(
            instant,
            time,
            time.getZone(),
            time.toLocalDate(),
            time.toLocalTime(),
            time.toLocalDateTime(),
            time.toOffsetDateTime(),
            time.toOffsetDateTime().toOffsetTime(),
            YearMonth.from(time),
            MonthDay.from(time),
            Duration.ofSeconds(random.nextLong(), random.nextInt(1_000_000_000)),
            Period.of(random.nextInt(), random.nextInt(), random.nextInt()));
    return all.get(random.nextInt(all.size()));
  }

  private String anyText() {
    int[] points =
        random
            .ints(random.nextInt(8), 0, random.nextBoolean() ? 128 : Character.MAX_CODE_POINT)
            .filter(point -> Character.getType(point) != Character.SURROGATE)
            .toArray();
    return new String(points, 0, points.length);
  }

  private Message anyMessage() throws FormatException {
    var sender = new UUID(random.nextLong(), random.nextLong());
    long sequence = random.nextLong(Long.MAX_VALUE);
    List<Change> changes = new ArrayList<>();
    for (int i = random.nextInt(5); i >= 0; i--) {
      changes.add(
          switch (random.nextInt(4)) {
            case 0 -> new All();
            case 1 -> new Tag(anyText());
            default -> new EncodedKey(keys.encode(anyKey(0)));
          });
    }
    return switch (random.nextInt(5)) {
      case 0 -> new Goodbye(sender, sequence);
      case 1 -> new Heartbeat(sender, sequence, random.nextInt(1 << 30), random.nextInt(1 << 30));
      default -> new Changes(sender, sequence, anyText(), changes);
    };
  }

  private byte[] mutated(byte[] original) {
    byte[] bytes = original.clone();
    int at = random.nextInt(bytes.length);
    switch (random.nextInt(5)) {
      case 0 -> bytes[at] = (byte) (bytes[at] ^ (1 << random.nextInt(8)));
      case 1 -> bytes[at] = (byte) (random.nextInt(5) - 1);
      case 2 -> bytes = Arrays.copyOf(bytes, random.nextInt(bytes.length + 8));
      case 3 -> System.arraycopy(original, 0, bytes, at, bytes.length - at);
      default -> {
        random.nextBytes(bytes);
        System.arraycopy(original, 0, bytes, 0, at);
      }
    }
    return bytes;
  }

  private static byte[] sealed(byte[] bytes) {
    if (bytes.length >= Integer.BYTES) {
      var crc = new CRC32();
      crc.update(bytes, 0, bytes.length - Integer.BYTES);
      ByteBuffer.wrap(bytes).putInt(bytes.length - Integer.BYTES, (int) crc.getValue());
    }
    return bytes;
  }
}
