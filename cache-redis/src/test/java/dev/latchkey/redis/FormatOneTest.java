package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.Changes;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.Message.Goodbye;
import dev.latchkey.redis.Message.Heartbeat;
import dev.latchkey.redis.Message.Tag;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.MonthDay;
import java.time.Period;
import java.time.Year;
import java.time.YearMonth;
import java.time.ZonedDateTime;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.cache.interceptor.SimpleKey;

/** Pins message format 1. Running instances depend on these bytes: never edit an expectation. */
class FormatOneTest {
  private static final UUID SENDER = UUID.fromString("00112233-4455-6677-8899-aabbccddeeff");
  private static final String ID = "00112233445566778899aabbccddeeff";

  private static byte[] bytes(String hex) {
    return HexFormat.of().parseHex(hex.replace(" ", ""));
  }

  static Stream<Arguments> messages() {
    return Stream.of(
        arguments(
            new Changes(
                SENDER,
                7,
                "users",
                List.of(new EncodedKey(bytes("49 0000002a")), new Tag("é"), new All())),
            "4c4b 01 01"
                + ID
                + "0000000000000007 0005 7573657273"
                + "01 0005 490000002a 02 0002 c3a9 03 54f59841"),
        arguments(
            new Heartbeat(SENDER, 7, 0x200, 0x100),
            "4c4b 01 02" + ID + "0000000000000007 0000000000000200 0000000000000100 cfcc90b7"),
        arguments(new Goodbye(SENDER, 7), "4c4b 01 03" + ID + "0000000000000007 2a6c9d86"));
  }

  @ParameterizedTest
  @MethodSource("messages")
  void messageHasTheseBytes(Message message, String hex) throws FormatException {
    assertThat(MessageFormat.encode(message)).isEqualTo(bytes(hex));
    assertThat(MessageFormat.decode(bytes(hex))).usingRecursiveComparison().isEqualTo(message);
  }

  static Stream<Arguments> keys() {
    return Stream.of(
        arguments("a€", "54 0004 61e282ac"),
        arguments((byte) -2, "42 fe"),
        arguments((short) 258, "53 0102"),
        arguments(1, "49 00000001"),
        arguments(1L, "4a 0000000000000001"),
        arguments(1.5f, "46 3fc00000"),
        arguments(-0.0, "44 8000000000000000"),
        arguments('é', "43 00e9"),
        arguments(true, "5a 01"),
        arguments(BigInteger.valueOf(-129), "47 0002 ff7f"),
        arguments(new BigDecimal("1.50"), "4d 00000002 0002 0096"),
        arguments(SENDER, "55" + ID),
        arguments(
            DayOfWeek.MONDAY, "45 0013 6a6176612e74696d652e4461794f665765656b 0006 4d4f4e444159"),
        arguments(SimpleKey.EMPTY, "4b 0000"),
        arguments(new SimpleKey("a", null, 1), "4b 0003 54000161 4e 4900000001"),
        arguments(Year.of(2026), "58 0004 79656172 0004 32303236"));
  }

  @ParameterizedTest
  @MethodSource("keys")
  void keyHasTheseBytes(Object key, String hex) throws FormatException {
    List<KeyCodec<?>> codecs =
        List.of(KeyCodec.ofText("year", Year.class, Year::toString, Year::parse));
    assertThat(new KeyFormat(codecs, List.of()).encode(key)).isEqualTo(bytes(hex));
    assertThat(new KeyFormat(codecs, List.of(DayOfWeek.FRIDAY)).decode(bytes(hex))).isEqualTo(key);
  }

  record Sku(int id, String size) {}

  static Stream<Arguments> keysWithoutACodec() {
    var time = ZonedDateTime.parse("1970-01-03T00:00:00.000000005+01:00[CET]");
    String local = "0000000000000002 0000000000000005";
    String sku = "dev.latchkey.redis.FormatOneTest$Sku(id,size)";
    return Stream.of(
        arguments(Arrays.asList("a", null), "4c 0002 54000161 4e"),
        arguments(
            new Sku(1, "a"),
            "52 002d" + HexFormat.of().formatHex(sku.getBytes(UTF_8)) + "0002 4900000001 54000161"),
        arguments(Instant.ofEpochSecond(2, 5), "57 69 0000000000000002 00000005"),
        arguments(Duration.ofSeconds(-1, 5), "57 75 ffffffffffffffff 00000005"),
        arguments(Period.of(1, 2, 3), "57 70 00000001 00000002 00000003"),
        arguments(time.toLocalDate(), "57 64 0000000000000002"),
        arguments(time.toLocalTime(), "57 74 0000000000000005"),
        arguments(time.toLocalDateTime(), "57 6c" + local),
        arguments(time.toOffsetDateTime().toOffsetTime(), "57 66 0000000000000005 00000e10"),
        arguments(time.toOffsetDateTime(), "57 6f" + local + "00000e10"),
        arguments(time, "57 7a" + local + "00000e10 0003 434554"),
        arguments(Year.of(2026), "57 79 000007ea"),
        arguments(YearMonth.of(2026, 2), "57 6d 000007ea 00000002"),
        arguments(MonthDay.of(2, 29), "57 61 00000002 0000001d"),
        arguments(time.getZone(), "57 72 0003 434554"),
        arguments(time.getOffset(), "57 72 0006 2b30313a3030"));
  }

  @ParameterizedTest
  @MethodSource("keysWithoutACodec")
  void keyWithoutACodecHasTheseBytes(Object key, String hex) throws FormatException {
    var format = new KeyFormat(List.of(), List.of());
    assertThat(format.encode(key)).isEqualTo(bytes(hex));
    assertThat(format.decode(bytes(hex))).isEqualTo(key);
  }

  @Test
  void lossNoticeIsAChangeToTheCacheWithoutAName() throws FormatException {
    byte[] notice = new LossNotices(SENDER, new WakeUp()).encode(0x200);

    assertThat(notice)
        .startsWith(bytes("4c4b 01 01" + ID + "0000000000000000 0000 01 0009 4a0000000000000200"));
    assertThat(LossNotices.durationOf((Changes) MessageFormat.decode(notice))).hasValue(0x200);
  }

  @Test
  void senderOfVersionEightStatesItsBound() {
    long bound = Duration.ofSeconds(10).toNanos();
    assertThat(InstanceIds.create(bound, UUID.randomUUID()).toString())
        .matches("00002710-....-8...-[89ab].*");
    assertThat(InstanceIds.boundOf(UUID.fromString("00002710-4455-8677-8899-aabbccddeeff")))
        .hasValue(bound);
    assertThat(InstanceIds.boundOf(UUID.randomUUID())).isEmpty();
  }
}
