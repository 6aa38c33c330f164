package dev.latchkey.spring

import java.io.IOException
import java.lang.reflect.Type
import java.time.Duration
import java.util.concurrent.CompletableFuture
import java.util.concurrent.atomic.AtomicLong
import java.util.function.Supplier
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineName
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.toList
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.yield
import org.assertj.core.api.Assertions.assertThat
import org.junit.jupiter.api.AfterEach
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource
import org.springframework.boot.test.util.TestPropertyValues
import org.springframework.cache.annotation.Cacheable
import org.springframework.cache.annotation.EnableCaching
import org.springframework.context.annotation.AnnotationConfigApplicationContext

private typealias Body = suspend () -> String

/** Everything runs on one thread's event loop, so a call that blocked would hang its test. */
class CoroutineTest {
  @EnableCaching
  open class Prices {
    @Cacheable("a", key = "#p0") open suspend fun plain(key: String, body: Body): String = body()

    @Cacheable("a", key = "#p0", sync = true)
    open suspend fun sync(key: String, body: Body): String = body()

    @Cacheable("a", key = "#p0")
    open fun plainFlow(key: String, body: Body): Flow<String> = flow { emit(body()) }

    @Cacheable("a", key = "#p0", sync = true)
    open fun syncFlow(key: String, body: Body): Flow<String> = flow { emit(body()) }

    @Cacheable("a", key = "#p0")
    open suspend fun suspendFlow(key: String, body: Body): Flow<String> = flow { emit(body()) }

    @Cacheable("a", key = "#p0", sync = true)
    open suspend fun syncSuspendFlow(key: String, body: Body): Flow<String> = flow { emit(body()) }

    @Cacheable("count") open suspend fun count(id: Long): Long = id

    @Cacheable("names") open suspend fun names(): Flow<String> = flow {}
  }

  enum class Kind(val call: suspend Prices.(Body) -> String) {
    PLAIN({ plain("k", it) }),
    FLOW({ plainFlow("k", it).toList().single() }),
    SUSPEND_FLOW({ suspendFlow("k", it).toList().single() }),
    SYNC({ sync("k", it) }),
    SYNC_FLOW({ syncFlow("k", it).toList().single() }),
    SYNC_SUSPEND_FLOW({ syncSuspendFlow("k", it).toList().single() }),
  }

  private val context = AnnotationConfigApplicationContext()
  private val nanos = AtomicLong()
  private val others = OtherInstances()
  private val valueTypes = mutableMapOf<String, Supplier<Set<Type>>>()
  private val notCalled: Body = { throw AssertionError("the method was called") }
  private val cache
    get() = context.getBean(LatchkeyCacheManager::class.java).getNativeCache<Any, Any>("a")

  private fun start(vararg settings: String): Prices {
    TestPropertyValues.of(settings.map { "latchkey.defaults.$it" }).applyTo(context)
    val clock = LatchkeyCustomizer { _, builder -> builder.ticker(nanos::get) }
    context.beanFactory.registerSingleton("clock", clock)
    context.beanFactory.registerSingleton("sharing", Sharing())
    context.register(Prices::class.java, LatchkeyAutoConfiguration::class.java)
    context.refresh()
    return context.getBean(Prices::class.java)
  }

  private inner class Sharing : LatchkeyCacheListener {
    override fun cacheCreated(name: String, cache: dev.latchkey.Cache<Any, Any>) {}

    override fun sharedCacheCreated(
      name: String,
      cache: dev.latchkey.Cache<Any, Any>,
      lifetime: Duration,
      types: Supplier<Set<Type>>,
    ): Boolean {
      valueTypes[name] = types
      cache.policy().link(others, others)
      return true
    }
  }

  @AfterEach fun stop() = context.close()

  private suspend fun until(condition: () -> Boolean) {
    while (!condition()) {
      check(!Thread.interrupted()) { "the test timed out" }
      yield()
    }
  }

  @ParameterizedTest
  @EnumSource
  fun anEvictionBeatsACallUnderWayAndTheNextResultIsCached(kind: Kind): Unit = runBlocking {
    val prices = start()
    val old =
      kind.call(prices) {
        cache.invalidate("k")
        "old"
      }
    assertThat(old).isEqualTo("old")
    assertThat(kind.call(prices) { "new" }).isEqualTo("new")
    until { cache.asMap().isNotEmpty() }
    assertThat(kind.call(prices, notCalled)).isEqualTo("new")
  }

  @ParameterizedTest
  @EnumSource
  fun aCallSuspendsWhileAnotherInstanceLoads(kind: Kind): Unit = runBlocking {
    val prices = start("share=1h")
    val loading = CompletableFuture<Unit>().also { others.loading = it }
    val call = async(start = CoroutineStart.UNDISPATCHED) { kind.call(prices, notCalled) }
    others.values["k"] = if ("FLOW" in kind.name) listOf("theirs") else "theirs"
    assertThat(call.isCompleted).isFalse()
    loading.complete(Unit)
    assertThat(call.await()).isEqualTo("theirs")
  }

  @ParameterizedTest
  @EnumSource
  fun aFailureGivesItsTurnBackAndAResultIsShared(kind: Kind): Unit = runBlocking {
    val prices = start("share=1h")
    val failure = runCatching { kind.call(prices) { throw IOException("down") } }.exceptionOrNull()
    assertThat(failure).isInstanceOf(IOException::class.java)
    until { others.openTurns.isEmpty() }
    assertThat(kind.call(prices) { "ours" }).isEqualTo("ours")
    until { others.values.containsKey("k") }
  }

  @Test
  fun aCancelledCallGivesItsTurnBack(): Unit = runBlocking {
    val prices = start("share=1h")
    val began = CompletableDeferred<Unit>()
    val call = async {
      prices.plain("k") {
        began.complete(Unit)
        awaitCancellation()
      }
    }
    began.await()
    assertThat(others.openTurns).hasSize(1)
    call.cancelAndJoin()
    until { others.openTurns.isEmpty() }
  }

  @ParameterizedTest
  @EnumSource(names = ["SYNC.*"], mode = EnumSource.Mode.MATCH_ALL)
  fun callersShareOneLoadThatOutlivesTheFirst(kind: Kind): Unit = runBlocking {
    val prices = start()
    val row = CompletableDeferred<String>()
    val first = async(start = CoroutineStart.UNDISPATCHED) { kind.call(prices) { row.await() } }
    val second = async(start = CoroutineStart.UNDISPATCHED) { kind.call(prices, notCalled) }
    first.cancelAndJoin()
    row.complete("row")
    assertThat(second.await()).isEqualTo("row")
  }

  @ParameterizedTest
  @EnumSource(names = ["SYNC.*"], mode = EnumSource.Mode.MATCH_ALL)
  fun aDueEntryIsRefreshedInTheBackground(kind: Kind): Unit = runBlocking {
    val prices = start("refresh-after-write=1m")
    kind.call(prices) { "old" }
    nanos.addAndGet(Duration.ofMinutes(2).toNanos())
    val row = CompletableDeferred<String>()
    assertThat(kind.call(prices) { row.await() }).isEqualTo("old")
    row.complete("new")
    until { "new" in cache.asMap().values.toString() }
  }

  @ParameterizedTest
  @EnumSource(names = ["PLAIN", "SYNC"])
  fun aSuspendingFunctionKeepsItsCallersContext(kind: Kind): Unit =
    runBlocking(CoroutineName("ann")) {
      val name = kind.call(start("share=1h")) { currentCoroutineContext()[CoroutineName]!!.name }
      assertThat(name).isEqualTo("ann")
    }

  @Test
  fun theDeclaredTypeIsWhatInstancesShare() {
    start("share=1h")
    val manager = context.getBean(LatchkeyCacheManager::class.java)
    listOf("count", "names").forEach(manager::getCache)
    assertThat(valueTypes.getValue("count").get().map { it.typeName })
      .containsExactly("java.lang.Long")
    assertThat(valueTypes.getValue("names").get().map { it.typeName })
      .containsExactly("java.util.List<java.lang.String>")
  }
}
