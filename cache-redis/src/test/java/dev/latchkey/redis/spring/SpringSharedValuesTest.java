package dev.latchkey.redis.spring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.annotation.JsonBackReference;
import com.fasterxml.jackson.annotation.JsonFormat;
import com.fasterxml.jackson.annotation.JsonIgnore;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonManagedReference;
import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import java.lang.reflect.Type;
import java.math.BigDecimal;
import java.time.LocalDateTime;
import java.util.AbstractList;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Properties;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.xml.datatype.DatatypeFactory;
import javax.xml.datatype.XMLGregorianCalendar;
import org.hibernate.collection.spi.PersistentCollection;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.support.DefaultListableBeanFactory;
import org.springframework.util.LinkedCaseInsensitiveMap;

/** A value is shared as JSON only if it comes back the same, also in another release. */
class SpringSharedValuesTest {
  @JsonInclude(JsonInclude.Include.NON_EMPTY)
  public record Cart(String owner, List<String> items) {}

  public record Offer(@JsonFormat(pattern = "yyyy-MM-dd HH:mm") LocalDateTime ends) {}

  public record Holder(Set<Animal> set, Map<String, Object> map, List<Object[]> rows) {}

  public record Containers(List<String> list, Set<String> set, Map<String, Integer> map) {}

  public record Copying(Set<String> names) {
    public Copying {
      names = Set.copyOf(names);
    }
  }

  public static class Animal {
    public String name = "Rex";
    @JsonIgnore public int age;
    @JsonManagedReference public List<Leg> legs = new ArrayList<>();
  }

  public static class Leg {
    @JsonBackReference public Animal animal;
    public byte[] photo = {1, 2};
  }

  public static class Dog extends Animal {}

  @JsonTypeInfo(use = JsonTypeInfo.Id.NAME)
  @JsonSubTypes(@JsonSubTypes.Type(Card.class))
  public interface Payment {}

  public record Card(BigDecimal amount) implements Payment {}

  public record Event(@JsonTypeInfo(use = JsonTypeInfo.Id.CLASS) Animal body) {}

  public record Handler(Class<?> type) {}

  public record Rule(Pattern pattern, XMLGregorianCalendar due, Properties settings) {}

  private static JsonValues json(Type type) {
    return Json.valuesOf(type, new DefaultListableBeanFactory());
  }

  private static Object copyOf(Object value) {
    JsonValues json = json(value.getClass());
    return json.decode(json.encode(value));
  }

  private static void assertStaysLocal(Object value, String reason) {
    var values =
        new SpringValues("c", () -> Set.of(value.getClass()), new DefaultListableBeanFactory());
    assertThatThrownBy(() -> values.encode(value))
        .hasMessageContaining(reason)
        .hasMessageEndingWith("declare a ValueCodec bean named cCodec");
  }

  @Test
  void emptyPropertiesOrderAndCyclesSurvive() {
    var cart = new Cart("", List.of());
    var descending = new LinkedHashSet<>(List.of("c", "b", "a"));
    var copying = new Copying(Set.of("a", "b", "c", "d"));
    var animal = new Animal();
    animal.legs.add(new Leg());
    animal.legs.get(0).animal = animal;
    var card = new Card(new BigDecimal("1.50"));

    assertThat(copyOf(cart)).isEqualTo(cart);
    assertThat(copyOf(copying)).isEqualTo(copying);
    assertThat(((Containers) copyOf(new Containers(null, descending, Map.of("a", 1)))).set)
        .containsExactly("c", "b", "a");
    assertThat(copyOf(animal)).usingRecursiveComparison().isEqualTo(animal);
    assertThat(json(Payment.class).decode(json(Payment.class).encode(card))).isEqualTo(card);
  }

  @Test
  void lostDataIsNamed() {
    var aged = new Animal();
    aged.age = 3;

    assertStaysLocal(
        new Offer(LocalDateTime.parse("2026-12-31T23:59:59")),
        "value.ends comes back with another value");
    assertStaysLocal(aged, "value.age comes back with another value");
    assertStaysLocal(
        new Holder(Set.of(new Dog()), null, null), "value.set[] is a " + Dog.class.getName());
    assertStaysLocal(
        new Holder(null, Map.of("total", 7L), null),
        "value.map[].value is a java.lang.Long and comes back as a java.lang.Integer");
    assertStaysLocal(
        new Holder(null, null, List.<Object[]>of(new Object[] {7L})), "value.rows[][] is a");
  }

  @Test
  void whatEqualsOrTheTextHidesCounts() {
    var due =
        DatatypeFactory.newDefaultInstance().newXMLGregorianCalendar("2026-12-31T23:30:00-05:00");
    var defaults = new Properties();
    defaults.put("size", "7");

    assertStaysLocal(
        new Rule(Pattern.compile("tea", Pattern.CASE_INSENSITIVE), null, null), "value.pattern");
    assertStaysLocal(new Rule(null, due, null), "value.due comes back with another value");
    assertStaysLocal(new Rule(null, null, new Properties(defaults)), "value.settings");
    var kept = (Rule) copyOf(new Rule(Pattern.compile("(?i)tea"), null, defaults));
    assertThat("TEA").matches(kept.pattern);
    assertThat(kept.settings).isEqualTo(defaults);
    assertThat(copyOf(new AtomicInteger(7))).hasToString("7");
  }

  @Test
  void readOnlyViewCountsAsWhatItWraps() {
    var plain =
        new Containers(
            Collections.unmodifiableList(new ArrayList<>(List.of("a"))),
            Collections.unmodifiableSet(Set.of("a")),
            Collections.unmodifiableMap(new HashMap<>(Map.of("a", 1))));

    assertThat(copyOf(plain)).isEqualTo(plain);
    assertStaysLocal(
        new Containers(null, null, Collections.unmodifiableMap(new LinkedCaseInsensitiveMap<>())),
        "value.map is a " + LinkedCaseInsensitiveMap.class.getName());
  }

  @Test
  void containersClassOrderAndComparatorCount() {
    Set<String> anyCase = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    anyCase.add("a");

    assertStaysLocal(
        new Containers(null, null, new TreeMap<>()), "value.map is a java.util.TreeMap");
    assertStaysLocal(
        new Containers(new ArrayList<>(), new ConcurrentHashMap<String, String>().keySet(), null),
        "value.set is a java.util.concurrent");
    assertStaysLocal(
        new Containers(null, Collections.unmodifiableSet(anyCase), null), "another comparator");
    assertStaysLocal(new PriorityQueue<>(String.CASE_INSENSITIVE_ORDER), "another comparator");
    assertThatThrownBy(() -> json(TreeSet.class).encode(anyCase))
        .hasMessageContaining("another comparator");
    assertThat(
            ValueReader.read(new LinkedHashSet<>(List.of(2, 1)))
                .differenceFrom(ValueReader.read(new HashSet<>(List.of(1, 2)))))
        .isEqualTo("value comes back in another order");
  }

  @Test
  void lazyCollectionIsNotTouched() {
    var touches = new AtomicInteger();
    class Bag extends AbstractList<String> implements PersistentCollection {
      @Override
      public String get(int index) {
        return "row " + touches.incrementAndGet();
      }

      @Override
      public int size() {
        return touches.incrementAndGet();
      }
    }

    assertStaysLocal(new Cart("ada", new Bag()), "value.items is a " + Bag.class.getName());
    assertStaysLocal(new Cart("ada", Collections.unmodifiableList(new Bag())), "may run queries");

    assertThat(touches).hasValue(0);
  }

  @Test
  void storedDataNamesNoClass() {
    String name = Dog.class.getName();
    Map<Class<?>, String> stored =
        Map.of(
            Event.class, "{\"body\":{\"@class\":\"" + name + "\"}}",
            Handler.class, "{\"type\":\"" + name + "\"}");

    stored.forEach(
        (type, text) ->
            assertThatThrownBy(() -> json(type).decode(text.getBytes(UTF_8)))
                .hasMessageContaining("names a class"));
    assertStaysLocal(new Event(new Dog()), "use Id.NAME");
  }

  @Test
  void valueOfAnotherReleasesClassDoesNotFit() {
    byte[] stored = json(Cart.class).encode(new Cart("ada", List.of("tea")));
    String text = new String(stored, UTF_8);

    // As if the reader's mapper had another name for a property, or the writer's class lacked it.
    for (String other :
        List.of(text.replace("\"owner\":\"ada\",", ""), text.replace("[\"tea\"]", "null"))) {
      assertThatThrownBy(() -> json(Cart.class).decode(other.getBytes(UTF_8)))
          .hasMessageContaining("differs from this one's");
    }
  }

  @Test
  void valueWithoutADigestOpensIfItHasEveryProperty() {
    JsonValues json = json(Cart.class);

    assertThat(json.decode("{\"items\":[\"tea\"],\"owner\":\"ada\"}".getBytes(UTF_8)))
        .isEqualTo(new Cart("ada", List.of("tea")));
    for (String unfit : List.of("{\"owner\":\"ada\"}", "{\"owner\":7,\"items\":[]}")) {
      assertThatThrownBy(() -> json.decode(unfit.getBytes(UTF_8)))
          .isInstanceOf(UnsharableException.class);
    }
  }

  /** If this changes, instances of two releases replace each other's values. */
  @Test
  void digestIsTheSameInEveryJvm() {
    var value =
        new Holder(Set.of(), Map.of("a", List.of(1.5, "x", Thread.State.NEW), "b", 'c'), null);

    assertThat(ValueReader.read(value).digest()).isEqualTo(-1259598643);
  }

  @Test
  void treesDifferExactlyWhenValuesDo() {
    var random = new Random(25);
    for (int i = 0; i < 5_000; i++) {
      Object one = randomValue(random, 2);
      Object other = randomValue(random, 2);
      ValueTree tree = ValueReader.read(one);
      ValueTree otherTree = ValueReader.read(other);

      assertThat(tree.differenceFrom(otherTree) == null).isEqualTo(one.equals(other));
      assertThat(tree.digest() == otherTree.digest()).isEqualTo(one.equals(other));
    }
  }

  private static Object randomValue(Random random, int depth) {
    Stream<Object> parts =
        Stream.generate(() -> randomValue(random, depth - 1)).limit(random.nextInt(3));
    return switch (random.nextInt(depth == 0 ? 2 : 6)) {
      case 0 -> random.nextInt(2);
      case 1 -> (long) random.nextInt(2);
      case 2 -> parts.toList();
      case 3 -> parts.collect(Collectors.toSet());
      case 4 -> parts.collect(toMap(key -> key, key -> random.nextBoolean(), (one, other) -> one));
      default -> parts.findFirst();
    };
  }
}
