// The profiler's part in the driver's JVM. Janino, which Spark ships, compiles it when a job starts.
// So it has no lambdas, and needs casts. Spark is reached by reflection, which compiles far sooner
// and suits every version.
package sparklog;

import java.io.FileOutputStream;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadInfo;
import java.lang.reflect.Method;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerApplicationEnd;

/** Spark logs it as JSON, under the name of its class. */
public class Profile implements org.apache.spark.scheduler.SparkListenerEvent {
    private final String data;

    public Profile(String data) { this.data = data; }
    public int getVersion() { return 1; }
    public String getData() { return data; }
    public boolean logEvent() { return true; }
}

public class Profiler implements Runnable {
    private static final String TASK_THREAD = "Executor task launch worker";
    private static final long PERIOD_MS = 20, LONGEST_UNPOSTED_MS = 30000;
    private static final long MOST_BYTES = 16 << 20, BYTES_FOR_A_MS = 20000;
    private static final int MOST_STACKS = 100, MOST_NODES = 200, LONGEST_NODE = 4000;

    private final Map stages = new HashMap(); // from a stage's id to its Totals
    private final Set seenNodes = Collections.synchronizedSet(new HashSet());
    private Object context, stoppingLogger;
    private Thread main; // it is sampled only for a job in Scala or Java
    private Totals mainTotals = new Totals();
    private volatile boolean finished;
    private long writtenBytes;
    private int nextExecutor;

    /** As a Java agent, it waits for each SparkContext, and adds its event log to the given file. */
    public static void premain(final String listOfLogs) {
        final Thread main = Thread.currentThread();
        startDaemon(new Runnable() {
            public void run() {
                try {
                    while (true) {
                        Profiler profiler = new Profiler();
                        profiler.context = nextContext();
                        profiler.main = main;
                        Object logger = Scala.call(profiler.context, "eventLogger");
                        if (Scala.is(logger, "isEmpty")) return;
                        Object writer = Scala.call(Scala.call(logger, "get"), "logWriter");
                        FileOutputStream file = new FileOutputStream(listOfLogs, true);
                        file.write((Scala.call(writer, "logPath") + "\n").getBytes("UTF-8"));
                        file.close();
                        profiler.finishWithTheApplication(Scala.call(logger, "get"));
                        profiler.run();
                        if (!Scala.is(profiler.context, "isStopped")) return;
                    }
                } catch (Throwable error) {
                    warn(error);
                }
            }
        });
    }

    private static Object nextContext() throws Exception {
        while (true) {
            Thread.sleep(50);
            // Spark's classes are left alone until the job itself has loaded them.
            if (threadsNamed("dag-scheduler-event-loop").length == 0) continue;
            Class companion = Class.forName("org.apache.spark.SparkContext$");
            Object active = Scala.call(companion.getField("MODULE$").get(null), "getActive");
            if (Scala.is(active, "isEmpty")) continue;
            if (!Scala.is(Scala.call(active, "get"), "isStopped")) return Scala.call(active, "get");
        }
    }

    /**
     * Nothing tells us before a job in Scala or Java stops, and a stopping bus drops what is posted.
     * So the last samples go straight to the logger, from the logger's own thread.
     */
    private void finishWithTheApplication(final Object logger) throws Exception {
        Object listener = new SparkListener() {
            public void onApplicationEnd(SparkListenerApplicationEnd end) {
                try {
                    finishInto(logger, end.time());
                } catch (Throwable error) {
                    warn(error);
                }
            }
        };
        Scala.call(Scala.call(context, "listenerBus"), "addToEventLogQueue", new Object[] {listener});
    }

    synchronized void finishInto(Object logger, long endMs) throws Exception {
        stoppingLogger = logger;
        finish();
        postMain(endMs);
    }

    public void attach(Object sparkContext) {
        context = sparkContext;
        startDaemon(this);
    }

    public void post(String data) throws Exception {
        Object[] event = {new Profile(data)};
        if (stoppingLogger != null) Scala.call(stoppingLogger, "onOtherEvent", event);
        else Scala.call(Scala.call(context, "listenerBus"), "post", event);
    }

    public synchronized void flush() throws Exception {
        postStages(Collections.EMPTY_SET);
    }

    public void finish() throws Exception {
        finished = true;
        flush();
    }

    /** The nodes of a DataFrame's analysed plan that no earlier DataFrame had, one on each line. */
    public String newNodes(Object dataset, boolean wanted) throws Exception {
        Object execution = Scala.call(dataset, "queryExecution");
        if (Scala.has(execution, "isLazyAnalysis") && Scala.is(execution, "isLazyAnalysis")) return "";
        if (seenNodes.size() > 200000) seenNodes.clear();
        StringBuilder lines = new StringBuilder();
        List waiting = new ArrayList();
        waiting.add(Scala.call(execution, "analyzed"));
        for (int at = 0; at < waiting.size(); at++) {
            Object node = waiting.get(at);
            if (!seenNodes.add(Integer.valueOf(System.identityHashCode(node)))) continue;
            if (wanted && at < MOST_NODES) lines.insert(0, textOf(node) + "\n");
            waiting.addAll(Scala.list(Scala.call(node, "children")));
        }
        return lines.toString();
    }

    public String columnsOf(Object dataset) throws Exception {
        Object plan = Scala.call(Scala.call(dataset, "queryExecution"), "analyzed");
        return cut("InMemoryRelation " + Scala.list(Scala.call(plan, "output")));
    }

    private static String textOf(Object node) throws Exception {
        if (!"Project".equals(Scala.call(node, "nodeName"))) {
            return cut((String) Scala.call(node, "simpleString", new Object[] {Integer.valueOf(100)}));
        }
        List computed = new ArrayList();
        for (Object column : Scala.list(Scala.call(node, "projectList"))) {
            if (!column.getClass().getName().endsWith(".AttributeReference")) computed.add(column);
        }
        return computed.isEmpty() ? "" : cut("Project " + computed);
    }

    private static String cut(String text) {
        return text.substring(0, Math.min(text.length(), LONGEST_NODE)).replace('\n', ' ');
    }

    public void run() {
        try {
            boolean isLocal = Scala.is(context, "isLocal");
            long born = System.currentTimeMillis(), before = born, pause = PERIOD_MS;
            while (!finished && writtenBytes < MOST_BYTES && !Scala.is(context, "isStopped")) {
                Thread.sleep(pause);
                long now = System.currentTimeMillis();
                List tasks = isLocal ? localTasks() : remoteTasks();
                // A dump stops the JVM for a moment, so the time in dumps is kept to a twentieth.
                pause = Math.min(Math.max(PERIOD_MS, 20 * (System.currentTimeMillis() - now)), 1000);
                synchronized (this) {
                    if (Scala.is(context, "isStopped")) return;
                    take(tasks, now - before, isLocal);
                    if (main != null) takeMain(now, now - before, Math.max(250, (now - born) / 600));
                }
                before = now;
            }
        } catch (Throwable error) {
            if (!finished) warn(error);
        }
    }

    /** For each running task, the name of its thread and its frames. */
    private static List localTasks() {
        List tasks = new ArrayList();
        long[] ids = threadsNamed(TASK_THREAD + " for ");
        if (ids.length == 0) return tasks;
        for (ThreadInfo it : ManagementFactory.getThreadMXBean().getThreadInfo(ids, 2000)) {
            if (it != null) tasks.add(new Object[] {it.getThreadName(), Arrays.asList(it.getStackTrace())});
        }
        return tasks;
    }

    /** The same from one executor, each in its turn. It needs no code of ours there. */
    private List remoteTasks() throws Exception {
        List tasks = new ArrayList();
        if (!hasRunningStages()) return tasks;
        List executors = Scala.list(Scala.call(context, "getExecutorIds"));
        if (executors.isEmpty()) return tasks;
        Object executor = executors.get(nextExecutor++ % executors.size());
        Object dump = Scala.call(context, "getExecutorThreadDump", new Object[] {executor});
        if (Scala.is(dump, "isEmpty")) return tasks;
        for (Object it : (Object[]) Scala.call(dump, "get")) {
            String name = (String) Scala.call(it, "threadName");
            if (!name.startsWith(TASK_THREAD)) continue;
            tasks.add(new Object[] {name, Scala.list(Scala.call(Scala.call(it, "stackTrace"), "elems"))});
        }
        return tasks;
    }

    private boolean hasRunningStages() throws Exception {
        Object scheduler = Scala.call(context, "dagScheduler");
        return scheduler != null && !Scala.is(Scala.call(scheduler, "runningStages"), "isEmpty");
    }

    private void take(List tasks, long ms, boolean isLocal) throws Exception {
        Set running = new HashSet();
        for (Object it : tasks) {
            String name = (String) ((Object[]) it)[0];
            List frames = (List) ((Object[]) it)[1];
            int start = name.indexOf(" in stage ") + 10, stop = name.indexOf('.', start);
            if (start < 10 || stop < 0 || !Frames.isInTask(frames)) continue;
            Integer stage = Integer.valueOf(name.substring(start, stop));
            if (!stages.containsKey(stage)) stages.put(stage, new Totals());
            ((Totals) stages.get(stage)).add(Frames.shortened(frames), ms);
            running.add(stage);
        }
        // On a cluster, a stage that this executor does not run may still run on the others.
        if (!isLocal && hasRunningStages()) running.addAll(stages.keySet());
        postStages(running);
    }

    private void postStages(Set running) throws Exception {
        for (Object stage : new ArrayList(stages.keySet())) {
            Totals totals = (Totals) stages.get(stage);
            if (running.contains(stage) && totals.ageMs() < LONGEST_UNPOSTED_MS + writtenBytes / 10) continue;
            stages.remove(stage);
            postTotals(totals, "\"jvm\"," + stage + ",null,null");
        }
    }

    private void takeMain(long now, long ms, long windowMs) throws Exception {
        if (main.isAlive()) mainTotals.add(Frames.shortened(Arrays.asList(main.getStackTrace())), ms);
        if (mainTotals.ageMs() >= windowMs) postMain(now);
    }

    private void postMain(long now) throws Exception {
        if (now > mainTotals.bornMs) postTotals(mainTotals, "\"driver\",null," + mainTotals.bornMs + "," + now);
        mainTotals = new Totals();
    }

    private void postTotals(Totals totals, String place) throws Exception {
        double leastMs = writtenBytes / BYTES_FOR_A_MS;
        if (totals.ms <= leastMs) return;
        String data = totals.json(place, Math.max(leastMs, totals.ms / MOST_STACKS));
        writtenBytes += data.length();
        post(data);
    }

    private static long[] threadsNamed(String start) {
        ThreadGroup group = Thread.currentThread().getThreadGroup();
        while (group.getParent() != null) group = group.getParent();
        Thread[] threads = new Thread[group.activeCount() + 16];
        long[] ids = new long[threads.length];
        int found = 0;
        for (int at = group.enumerate(threads) - 1; at >= 0; at--) {
            if (threads[at].getName().startsWith(start)) ids[found++] = threads[at].getId();
        }
        return Arrays.copyOf(ids, found);
    }

    private static void startDaemon(Runnable work) {
        Thread thread = new Thread(work, "sparklog-sampler");
        thread.setDaemon(true);
        thread.start();
    }

    private static void warn(Throwable error) {
        System.err.println("sparklog: the job goes on without samples of the JVM (" + error + ").");
    }
}

/** The time and the number of samples of each stack. */
class Totals {
    final long bornMs = System.currentTimeMillis();
    final Map stacks = new LinkedHashMap();
    double ms;

    long ageMs() { return System.currentTimeMillis() - bornMs; }

    void add(List stack, long moreMs) {
        if (!stacks.containsKey(stack)) stacks.put(stack, new long[2]);
        long[] total = (long[]) stacks.get(stack);
        total[0] += moreMs;
        total[1]++;
        ms += moreMs;
    }

    /** Stacks under leastMs are pooled, and one of them stands for each pool. */
    String json(String place, double leastMs) {
        Map numbers = new LinkedHashMap();
        List samples = new ArrayList();
        long[] pool = new long[2];
        Object pooled = null;
        for (Object stack : stacks.keySet()) {
            long[] total = (long[]) stacks.get(stack);
            if (total[0] >= leastMs) {
                samples.add(sample(place, (List) stack, total, numbers));
                continue;
            }
            pooled = stack;
            pool = new long[] {pool[0] + total[0], pool[1] + total[1]};
            if (pool[0] >= leastMs) {
                samples.add(sample(place, (List) stack, pool, numbers));
                pool = new long[2];
            }
        }
        if (pool[1] > 0) samples.add(sample(place, (List) pooled, pool, numbers));
        return "{\"frames\":" + numbers.keySet() + ",\"samples\":" + samples + "}";
    }

    private static String sample(String place, List stack, long[] total, Map numbers) {
        List frames = new ArrayList();
        for (Object frame : stack) {
            String quoted = "\"" + ((String) frame).replaceAll("[\"\\\\\\p{Cntrl}]", "") + "\"";
            if (!numbers.containsKey(quoted)) numbers.put(quoted, Integer.valueOf(numbers.size()));
            frames.add(numbers.get(quoted));
        }
        return ("[" + place + "," + frames + "," + total[0] + ",null," + total[1] + "]").replace(" ", "");
    }
}

/** Shortens a stack to the frames that say what is being done. */
class Frames {
    private static final int MOST_KEPT = 20;
    private static final String[] PLUMBING = {
        "scala.", "org.apache.spark.rdd.RDD", "org.apache.spark.rdd.MapPartitionsRDD",
        "org.apache.spark.util.Utils", "org.apache.spark.util.SparkErrorUtils", "jdk.internal.reflect.",
        "java.lang.invoke.", "java.lang.reflect.", "java.lang.Thread.run", "java.util.concurrent.ThreadPool",
        "org.apache.spark.sql.execution.BufferedRowIterator", "org.apache.spark.deploy.",
        "org.apache.spark.sql.execution.WholeStageCodegen", "org.apache.spark.TaskContext",
    };
    // Any other frame may be the user's, so it keeps its file and line.
    private static final String[] LIBRARIES = {
        "java.", "javax.", "jdk.", "sun.", "com.sun.", "org.apache.", "org.sparkproject.", "com.fasterxml.",
        "com.univocity.", "org.codehaus.", "io.netty.", "net.jpountz.", "org.xerial.", "com.github.luben.",
        "com.esotericsoftware.", "com.ibm.icu.", "io.airlift.", "com.google.", "net.razorvine.",
    };
    private static final Map NAMES = new HashMap();

    /** On Spark 3, an idle thread keeps the name of its last task. */
    static boolean isInTask(List frames) {
        for (int at = frames.size() - 1; at >= Math.max(frames.size() - 6, 0); at--) {
            if (frames.get(at).toString().contains("TaskRunner")) return true;
        }
        return frames.size() >= 200;
    }

    /** It takes the innermost frame first, and gives the outermost first. */
    static synchronized List shortened(List frames) {
        List kept = new ArrayList();
        String library = "";
        int inLibrary = 0, lastOwn = -1;
        for (int at = frames.size() - 1; at >= 0; at--) {
            String name = nameOf(frames.get(at));
            if (name.isEmpty() || !kept.isEmpty() && name.equals(kept.get(kept.size() - 1))) continue;
            boolean isOwn = !name.endsWith("()");
            // Of a run of frames in one library, the outermost two say what was asked of it.
            String start = isOwn || name.startsWith("org.apache.spark.") ? "" : packageOf(name);
            inLibrary = !start.isEmpty() && start.equals(library) ? inLibrary + 1 : 0;
            library = start;
            if (isOwn) lastOwn = kept.size();
            if (inLibrary < 2) kept.add(name);
        }
        int first = Math.max(kept.size() - MOST_KEPT, 0);
        List last = new ArrayList(kept.subList(first, kept.size()));
        if (lastOwn >= 0 && lastOwn < first) last.addAll(0, kept.subList(lastOwn, Math.min(lastOwn + 2, first)));
        return last;
    }

    private static String packageOf(String name) {
        int stop = name.indexOf('.', name.indexOf('.', name.indexOf('.') + 1) + 1);
        return stop < 0 ? name : name.substring(0, stop);
    }

    /** Such as `java.util.zip.Deflater.deflate()`. It is empty for plumbing. */
    private static String nameOf(Object frame) {
        String name = (String) NAMES.get(frame);
        if (name != null) return name;
        String text = frame.toString();
        int open = text.indexOf('(');
        if (open < 0 || text.contains("$$Lambda")) return "";
        name = text.substring(text.lastIndexOf('/', open) + 1, open);
        String place = startsWithAny(name, LIBRARIES) ? "()" : text.substring(open, text.indexOf(')', open) + 1);
        boolean onlyForwards = name.endsWith("$adapted") || name.endsWith("$") && !name.contains("GeneratedClass");
        name = onlyForwards || startsWithAny(name, PLUMBING) ? "" : name + place;
        if (NAMES.size() > 50000) NAMES.clear();
        NAMES.put(frame, name);
        return name;
    }

    private static boolean startsWithAny(String name, String[] starts) {
        for (String start : starts) {
            if (name.startsWith(start)) return true;
        }
        return false;
    }
}

/** Calls Spark's methods by name. */
class Scala {
    private static final Map METHODS = new ConcurrentHashMap();

    static Object call(Object target, String name) throws Exception {
        return call(target, name, new Object[0]);
    }

    static Object call(Object target, String name, Object[] arguments) throws Exception {
        Object method = find(target, name, arguments.length);
        if (!(method instanceof Method)) throw new NoSuchMethodException(name);
        return ((Method) method).invoke(target, arguments);
    }

    static boolean has(Object target, String name) { return find(target, name, 0) instanceof Method; }

    static boolean is(Object target, String name) throws Exception {
        return Boolean.TRUE.equals(call(target, name));
    }

    static List list(Object sequence) throws Exception {
        List items = new ArrayList();
        for (Object it = call(sequence, "iterator"); is(it, "hasNext");) items.add(call(it, "next"));
        return items;
    }

    private static Object find(Object target, String name, int parameters) {
        String key = target.getClass().getName() + " " + name;
        if (!METHODS.containsKey(key)) {
            Object found = "none";
            for (Method method : target.getClass().getMethods()) {
                if (method.getName().equals(name) && method.getParameterTypes().length == parameters) {
                    method.setAccessible(true);
                    found = method;
                }
            }
            METHODS.put(key, found);
        }
        return METHODS.get(key);
    }
}
