package dev.latchkey.redis;

import static dev.latchkey.redis.SharedFleet.NO_LOAD;
import static dev.latchkey.redis.SharedFleet.resultOf;
import static dev.latchkey.redis.testing.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.SharedFleet.HeldLoad;
import dev.latchkey.redis.SharedFleet.Node;
import io.lettuce.core.RedisClient;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.lang.reflect.Type;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.beans.factory.support.DefaultListableBeanFactory;
import org.springframework.test.util.ReflectionTestUtils;

/**
 * An instance of the last release works beside this one. {@code -Dreleased} names the folder with
 * that release's jars, which {@code .ci/compare-api} builds.
 */
@EnabledIfSystemProperty(named = "released", matches = ".+")
class ReleasedJarsTest extends OnSharedFleet {
  private URLClassLoader release;
  private BiFunction<String, Function<String, String>, String> oldGet;
  private Consumer<String> oldChange;
  private AutoCloseable old;

  public record Product(String name, List<Integer> sizes) {}

  /** An instance that is loaded with the released classes, and so offers only the JDK's types. */
  public static final class Program
      implements BiFunction<String, Function<String, String>, String>,
          Consumer<String>,
          AutoCloseable {
    private final Cache<String, String> cache =
        Latchkey.newBuilder().tags((String key, String value) -> Set.of("t")).build();
    private final RedisInvalidation redis;

    public Program(RedisClient client) {
      Duration patient = Duration.ofMinutes(10);
      redis =
          RedisInvalidation.newBuilder(client).maxStaleness(patient).sharedTimeout(patient).start();
      redis.share("shared", cache, ValueCodec.ofText(text -> text, text -> text), patient);
      eventually("it reaches the shared level", redis::isSharing);
    }

    @Override
    public String apply(String key, Function<String, String> loader) {
      return cache.get(key, loader);
    }

    @Override
    public void accept(String change) {
      change(cache, change);
    }

    static void change(Cache<String, String> cache, String change) {
      switch (change) {
        case "key" -> cache.invalidate("k");
        case "tag" -> cache.invalidateTag("t");
        default -> cache.invalidateAll();
      }
    }

    @Override
    public void close() {
      redis.close();
    }
  }

  /** Takes the project's classes from the released jars, and the program from the tests. */
  private static final class Release extends URLClassLoader {
    Release(URL... urls) {
      super(urls, ReleasedJarsTest.class.getClassLoader());
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
      if (!name.startsWith("dev.latchkey.")) {
        return super.loadClass(name, resolve);
      }
      synchronized (getClassLoadingLock(name)) {
        Class<?> loaded = findLoadedClass(name);
        return loaded != null ? loaded : findClass(name);
      }
    }
  }

  @BeforeEach
  void openRelease() throws IOException {
    Path jars = Path.of(System.getProperty("released"));
    release =
        new Release(
            jars.resolve("latchkey-core.jar").toUri().toURL(),
            jars.resolve("latchkey-redis.jar").toUri().toURL(),
            Program.class.getProtectionDomain().getCodeSource().getLocation());
  }

  @SuppressWarnings("unchecked") // As Program declares them.
  private Node startBoth() throws Exception {
    Node node = fleet.start();
    Object program =
        release
            .loadClass(Program.class.getName())
            .getConstructor(RedisClient.class)
            .newInstance(fleet.fleet.client(fleet.fleet.server.uri()));
    old = (AutoCloseable) program;
    oldGet = (BiFunction<String, Function<String, String>, String>) program;
    oldChange = (Consumer<String>) program;
    eventually("they have met", () -> node.stats().peerCount() == 1);
    return node;
  }

  @AfterEach
  void closeRelease() throws Exception {
    if (old != null) {
      old.close();
    }
  }

  @Test
  void eachWaitsForTheOthersTurnAndTakesItsValue() throws Exception {
    Node node = startBoth();
    HeldLoad ours = fleet.hold(node, "ours");
    long asked = fleet.fleet.server.calls("evalsha");
    Future<String> theyWait = fleet.run(() -> oldGet.apply("ours", NO_LOAD::apply));
    eventually("the old one polls", () -> fleet.fleet.server.calls("evalsha") > asked + 1);
    ours.finish("t:1");
    assertThat(resultOf(theyWait)).isEqualTo("t:1");

    List<Future<String>> weWait = new ArrayList<>();
    String loaded =
        oldGet.apply(
            "theirs",
            key -> {
              weWait.add(fleet.waiting(node, () -> node.cache().get(key, NO_LOAD)));
              return "t:2";
            });
    assertThat(resultOf(weWait.get(0))).isEqualTo(loaded).isEqualTo("t:2");
  }

  @Test
  void oldOneIsNotHeldUpByANoteThatThereWasNothingToShare() throws Exception {
    Node node = startBoth();
    fleet.load(node, "k", null);

    assertThat(oldGet.apply("k", key -> "t:v")).isEqualTo("t:v");

    assertThat(node.cache().get("k", NO_LOAD)).isEqualTo("t:v");
  }

  @Test
  void invalidationsReachBothLevelsInBothDirections() throws Exception {
    Node node = startBoth();
    for (String change : List.of("key", "tag", "all")) {
      String theirs = "t:after our " + change;
      Program.change(node.cache(), change);
      eventually("the old one loads anew", () -> oldGet.apply("k", key -> theirs).equals(theirs));
      assertThat(node.cache().get("k", key -> theirs)).isEqualTo(theirs);

      String ours = "t:after their " + change;
      oldChange.accept(change);
      eventually("this one loads anew", () -> node.cache().get("k", key -> ours).equals(ours));
      assertThat(oldGet.apply("k", key -> ours)).isEqualTo(ours);
    }
  }

  @Test
  void eachReadsTheOthersJson() throws Exception {
    Object before = springValues(release);
    Object now = springValues(getClass().getClassLoader());
    var tea = new Product("tea", List.of(1, 2));

    assertThat(call(now, "decode", call(before, "encode", tea))).isEqualTo(tea);
    assertThat(call(before, "decode", call(now, "encode", tea))).isEqualTo(tea);
  }

  private static Object springValues(ClassLoader classes) throws ReflectiveOperationException {
    Constructor<?> constructor =
        classes
            .loadClass("dev.latchkey.redis.spring.SpringValues")
            .getDeclaredConstructor(
                String.class, Supplier.class, ConfigurableListableBeanFactory.class);
    constructor.setAccessible(true);
    Supplier<Set<Type>> types = () -> Set.of(Product.class);
    return constructor.newInstance("products", types, new DefaultListableBeanFactory());
  }

  private static Object call(Object values, String method, Object argument) {
    return ReflectionTestUtils.invokeMethod(values, method, argument);
  }
}
