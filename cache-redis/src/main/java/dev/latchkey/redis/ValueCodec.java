package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.util.function.Function;

/**
 * Turns a shared cache's values into bytes and back; see {@link RedisInvalidation#share}. Every
 * instance and release that shares the cache's name must read what the others write, or throw. If
 * either function throws or returns null, the value is loaded from its source and the caller sees
 * no error. Both run on the thread of the load, never on Lettuce's.
 *
 * @param <V> the type of values
 */
public final class ValueCodec<V> {
  private final Function<? super V, byte[]> encoder;
  private final Function<byte[], ? extends V> decoder;

  private ValueCodec(Function<? super V, byte[]> encoder, Function<byte[], ? extends V> decoder) {
    this.encoder = requireNonNull(encoder, "encoder");
    this.decoder = requireNonNull(decoder, "decoder");
  }

  /** Returns a codec made of the two functions. */
  public static <V> ValueCodec<V> ofBytes(
      Function<? super V, byte[]> encoder, Function<byte[], ? extends V> decoder) {
    return new ValueCodec<>(encoder, decoder);
  }

  /** Like {@link #ofBytes}, for values that have a form as text. It is stored in UTF-8. */
  public static <V> ValueCodec<V> ofText(
      Function<? super V, String> encoder, Function<String, ? extends V> decoder) {
    requireNonNull(encoder, "encoder");
    requireNonNull(decoder, "decoder");
    return new ValueCodec<>(
        value -> utf8(requireNonNull(encoder.apply(value), "the encoder returned null")),
        bytes -> decoder.apply(new String(bytes, UTF_8)));
  }

  private static byte[] utf8(String text) {
    try {
      return Fields.utf8(text);
    } catch (FormatException e) {
      throw new IllegalArgumentException(e);
    }
  }

  /** Returns the value's bytes, or throws what the encoder throws. */
  public byte[] encode(V value) {
    return requireNonNull(encoder.apply(value), "the encoder returned null");
  }

  /** Returns the value of the bytes, or throws what the decoder throws. */
  public V decode(byte[] bytes) {
    return requireNonNull(decoder.apply(bytes), "the decoder returned null");
  }
}
