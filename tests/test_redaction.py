import pytest

import sparklog
from sparklog.redaction import redact_settings, redact_text
from sparklog.store.catalog import run_tables
from tests.helpers import events, of_type, one, rows, stored

SECRET = "Hunter2abcDEF123"

SECRET_TEXTS = [
    f"jdbc:postgresql://db/x?user=ann&password={SECRET}&ssl=true",
    f"https://ann:{SECRET}@git.example.org/repo",
    f"s3a://key:ab/{SECRET}@bucket/path",
    f"jdbc:oracle:thin:ann/{SECRET}@db:1521:x",
    f"jdbc:sqlserver://db;user=ann;pwd={SECRET};",
    f"https://a.blob.example/c?sv=1&sig={SECRET}%3D",
    f"DefaultEndpointsProtocol=https;AccountKey={SECRET}==;x=1",
    f"-Xmx1g -Dapi.key={SECRET} -Dother=1",
    f"Main --db-password {SECRET} --verbose",
    f"Authorization: Bearer {SECRET}",
    f'{{"client_secret": "a {SECRET}"}}',
    f"CREATE TABLE t USING jdbc OPTIONS (user 'ann', password '{SECRET}')",
    f"Map(apiKey -> {SECRET}, x -> 1)",
    f'.option("password", "{SECRET}")',
    f"Filter (password#12 = {SECRET})",
    f"CREATE USER ann IDENTIFIED BY '{SECRET}'",
    f"eyJhbGciOiJIUzI1.eyJzdWIiOiIxMjM0.{SECRET}",
    f"-----BEGIN RSA PRIVATE KEY-----\n{SECRET}\n-----END RSA PRIVATE KEY-----",
]
PLAIN_TEXTS = [
    "HashAggregate(keys=[token#12, key#3], functions=[count(1)])",
    "SortMergeJoin [a#1], [b#2], Inner, (token#1 = token#2)",
    "spark://CoarseGrainedScheduler@10.0.0.1:7077",
    "abfss://container@account.dfs.example/a?x=1",
    "http://host:8080/mail/ann@example.org",
    "org.apache.spark.ml.feature.Tokenizer.transform(Tokenizer.scala:35)",
    "count at tokenize.py:12",
    "collect at /jobs/reset_password.py:40",
]


@pytest.mark.parametrize("text", SECRET_TEXTS)
def test_secrets_are_known_by_their_shape(text):
    assert SECRET not in redact_text(text)
    assert redact_text(redact_text(text)) == redact_text(text)


@pytest.mark.parametrize("text", PLAIN_TEXTS)
def test_ordinary_text_is_left_alone(text):
    assert redact_text(text) == text


def test_secrets_are_known_by_their_key():
    secret = [
        "fs.azure.account.key.a.dfs",
        "fs.azure.sas.c.a",
        "my.apiKey",
        "db.pwd",
        "spark.executorEnv.MAPS_KEY",
    ]
    plain = {"spark.executor.memory": "4g", "spark.security.credentials.hive.enabled": "false"}
    found = redact_settings(dict.fromkeys(secret, SECRET) | plain)
    assert {key: value for key, value in found.items() if "redacted" not in value} == plain


def test_no_secret_reaches_the_database(tmp_path):
    log, url = events("queries"), f"jdbc:mysql://ann:{SECRET}@db/x"
    of_type(log, "EnvironmentUpdate")[0]["Spark Properties"] |= {
        "a.token": SECRET,
        "spark.url": url,
    }
    of_type(log, "ApplicationStart")[0]["App Name"] = url
    for job in of_type(log, "JobStart"):
        job["Properties"] |= {
            "db.password": SECRET,
            "spark.job.description": url,
            "spark.jobGroup.id": url,
        }
        job["Properties"]["sparklog.mark"] = (
            f'{{"version":1,"event":"end","labels":{{"pwd":"{SECRET}"}}}}'
        )
        for stage in job["Stage Infos"]:
            stage["Stage Name"] = stage["Details"] = stage["RDD Info"][0]["Name"] = url
    for query in of_type(log, "SQLExecutionStart") + of_type(log, "SQLAdaptiveExecutionUpdate"):
        query |= {
            "description": url,
            "physicalPlanDescription": url,
            "modifiedConfigs": {"pwd": SECRET},
        }
        query["sparkPlanInfo"] |= {"simpleString": url, "metadata": {"Location": url}}
    of_type(log, "SQLExecutionEnd")[-1]["errorMessage"] = url
    of_type(log, "JobEnd")[-1]["Job Result"]["Exception"]["Message"] = url
    of_type(log, "StageCompleted")[-1]["Stage Info"]["Failure Reason"] = url
    failed = of_type(log, "TaskEnd")[-1]
    failed["Task End Reason"]["Description"] = url
    failed["Task Info"]["Accumulables"] = [{"ID": 9000, "Name": url, "Update": url, "Value": url}]

    with stored(tmp_path, log) as con:
        for table in run_tables():
            assert SECRET not in str(rows(con, f"FROM {table.name}")), table.name
        assert one(con, "SELECT app_name FROM runs") == "jdbc:mysql://ann:*********(redacted)@db/x"


def test_no_secret_reaches_an_error(tmp_path):
    with pytest.raises(sparklog.SparklogError) as error:
        sparklog.ingest(f"nosuchstore://ann:{SECRET}@host/log", db=tmp_path / "db")
    assert SECRET not in str(error.value) and "ann" in str(error.value)
