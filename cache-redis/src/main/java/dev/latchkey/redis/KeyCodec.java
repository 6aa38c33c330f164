package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.util.function.Function;

/**
 * Lets keys of one type travel between instances, alone or inside Spring's {@code SimpleKey}.
 * Decoding an encoded key must give an equal key, on any instance and in any release that shares
 * the namespace. The encoder runs on the writer's thread and the decoder on Latchkey's own, so both
 * should be quick and thread-safe. If one throws, the receiving caches are cleared.
 *
 * @param <K> the type of keys
 */
public final class KeyCodec<K> {
  private final String name;
  private final Class<K> type;
  private final Function<? super K, byte[]> encoder;
  private final Function<byte[], ? extends K> decoder;

  private KeyCodec(
      String name,
      Class<K> type,
      Function<? super K, byte[]> encoder,
      Function<byte[], ? extends K> decoder) {
    this.name = Fields.checkedName(requireNonNull(name, "name"), "A codec's name");
    this.type = requireNonNull(type, "type");
    this.encoder = requireNonNull(encoder, "encoder");
    this.decoder = requireNonNull(decoder, "decoder");
  }

  /**
   * Returns a codec for the keys of a type and its subtypes.
   *
   * @param name travels with each key and picks the receiver's codec; choose a new one whenever the
   *     encoding changes
   */
  public static <K> KeyCodec<K> ofBytes(
      String name,
      Class<K> type,
      Function<? super K, byte[]> encoder,
      Function<byte[], ? extends K> decoder) {
    return new KeyCodec<>(name, type, encoder, decoder);
  }

  /** Like {@link #ofBytes}, for keys that have a form as text. */
  public static <K> KeyCodec<K> ofText(
      String name,
      Class<K> type,
      Function<? super K, String> encoder,
      Function<String, ? extends K> decoder) {
    requireNonNull(encoder, "encoder");
    requireNonNull(decoder, "decoder");
    return new KeyCodec<>(
        name,
        type,
        key -> utf8(encoder.apply(key)),
        bytes -> decoder.apply(new String(bytes, UTF_8)));
  }

  private static byte[] utf8(String text) {
    try {
      return Fields.utf8(text);
    } catch (FormatException e) {
      throw new IllegalArgumentException(e);
    }
  }

  String name() {
    return name;
  }

  boolean accepts(Object key) {
    return type.isInstance(key);
  }

  byte[] encode(Object key) throws FormatException {
    try {
      return requireNonNull(encoder.apply(type.cast(key)), "the encoder returned null");
    } catch (Throwable t) {
      throw new FormatException("the codec '" + name + "' failed to encode", t);
    }
  }

  K decode(byte[] bytes) throws FormatException {
    try {
      return requireNonNull(decoder.apply(bytes), "the decoder returned null");
    } catch (Throwable t) {
      throw new FormatException("the codec '" + name + "' failed to decode", t);
    }
  }
}
