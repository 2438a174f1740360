import pytest

from orecut.config.urls import hide_secrets, is_url, without_password


@pytest.mark.parametrize(
    ("given", "safe"),
    [
        ("postgresql://me:hunter2@db:5432/mine", "postgresql://me@db:5432/mine"),
        ("postgresql://me:a@b/c?d#e:f@db/mine", "postgresql://me@db/mine"),
        ("postgresql://me@corp:hunter2@db/mine", "postgresql://me@corp@db/mine"),
        ("postgresql://me:12/34@db/mine", "postgresql://me@db/mine"),
        ("postgresql://me:x@[::1]:5432/mine?options=a@b", "postgresql://me@[::1]:5432/mine?options=a@b"),
        ("postgresql://db/mine?password=a%20b&sslmode=require", "postgresql://db/mine?sslmode=require"),
        ("postgresql://db:5432/mine?user=me@corp&sslpassword=x", "postgresql://db:5432/mine?user=me@corp"),
        ("jdbc:postgresql://db/mine?user=me&password=x", "jdbc:postgresql://db/mine?user=me"),
        ("jdbc:sqlserver://db;user=me;password=x;encrypt=true", "jdbc:sqlserver://db;user=me;encrypt=true"),
        ("https://host/a.csv?X-Amz-Credential=a&X-Amz-Signature=b&v=2", "https://host/a.csv?v=2"),
        ("simplecache::s3://key:se/cret@mine/model_{date}.csv", "simplecache::s3://key@mine/model_{date}.csv"),
    ],
)
def test_secrets_are_removed(given, safe):
    assert without_password(given) == without_password(safe) == safe


@pytest.mark.parametrize("path", ["C://plans/a:b@c.csv", "models/what?token=1.csv", "plans.duckdb"])
def test_a_local_path_is_left_alone(path):
    assert not is_url(path) and without_password(path) == path


def test_a_message_loses_the_password_in_any_form():
    url = "postgresql://me:hun%20ter@two@db/mine"
    message = hide_secrets(f'{url}: no host "two@db", for hun ter@two', url)
    assert message == 'postgresql://me@db/mine: no host "***@db", for ***'
