package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.LONG;
import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.lettuce.core.cluster.SlotHash;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** Pins what is stored in Redis. The bytes were worked out from the manual, not by this code. */
class StoredFormatOneTest extends OnSharedFleet {
  private static final HexFormat HEX = HexFormat.of();
  private static final byte[] HEAD = "latchkey:{default:shared:8}".getBytes(UTF_8);
  private static final byte[] NAME = "latchkey:{default:shared:8}:v:T\0\1k".getBytes(UTF_8);

  /** The epoch "epoch123", the stamp 0 and a lifetime of ten minutes. */
  private static final String HEADER = "4c560165706f6368313233000000000000000041224f8000000000";

  /** The tag "t" and the text "t:v". */
  private static final String BODY = "0001000174743a76d55f005a";

  @Test
  void valueOfFormatOneIsRead() throws Exception {
    fleet.commands.zadd(HEAD, -1.0, "=epoch123".getBytes(UTF_8));
    fleet.commands.zadd(HEAD, 0.0, "floor".getBytes(UTF_8));
    fleet.commands.psetex(NAME, LONG.toMillis(), HEX.parseHex(HEADER + BODY));

    assertThat(fleet.start().cache().get("k", NO_LOAD)).isEqualTo("t:v");
  }

  @Test
  void valueIsWrittenInFormatOne() throws Exception {
    fleet.load(fleet.start(), "k", "t:v");

    byte[] epoch = fleet.commands.zrange(HEAD, 0, 0).get(0);
    assertThat(HEX.formatHex(fleet.commands.get(NAME)))
        .isEqualTo("4c5601" + HEX.formatHex(epoch, 1, 9) + HEADER.substring(22) + BODY);
  }

  @Test
  void bodyComesBackWholeOrIsRefused() throws FormatException {
    var random = new Random(17);
    var format = new ValueFormat<byte[]>(ValueCodec.ofBytes(bytes -> bytes, bytes -> bytes), 999);
    for (int i = 0; i < 2_000; i++) {
      byte[] value = new byte[random.nextInt(40)];
      random.nextBytes(value);
      Set<String> tags =
          random.ints(random.nextInt(4)).mapToObj(n -> "é" + n).collect(Collectors.toSet());
      byte[] stored = HEX.parseHex(HEADER + HEX.formatHex(format.encode(value, tags)));
      assertThat(format.decode(stored).value()).isEqualTo(value);
      assertThat(format.decode(stored).tags()).isEqualTo(tags);

      byte[] cut = Arrays.copyOf(stored, random.nextInt(stored.length));
      assertThatThrownBy(() -> format.decode(cut)).isInstanceOf(FormatException.class);
      int header = HEADER.length() / 2;
      stored[header + random.nextInt(stored.length - header)] ^= (byte) (1 + random.nextInt(255));
      assertThatThrownBy(() -> format.decode(stored)).isInstanceOf(FormatException.class);
    }
  }

  @Test
  void oddNamesStayApartAndKeepAScriptWithinOneSlot() {
    List<byte[]> key = List.of("{x}".getBytes(UTF_8));
    List<byte[][]> all =
        List.of(
            new Keyspace("a:b", "c").namesOf(key),
            new Keyspace("a", "b:c").namesOf(key),
            new Keyspace("a", "b%3Ac").namesOf(key),
            new Keyspace("}", "{}").namesOf(key));

    assertThat(all).map(names -> HEX.formatHex(names[1])).doesNotHaveDuplicates();
    for (byte[][] names : all) {
      assertThat(Arrays.stream(names).map(SlotHash::getSlot).distinct()).hasSize(1);
    }
  }
}
