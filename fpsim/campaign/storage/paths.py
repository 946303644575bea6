"""The names of the files in a campaign's folder."""

# In the campaign's own folder.
CAMPAIGN_RECORD = "campaign.json"
KEY = "key"
CODEBOOK = "codebook.npz"
JSON_LEDGER = "recipients.json"
SQL_LEDGER = "recipients.db"
MANIFEST = "manifest.csv"
LOCK = ".lock"
HOSTS = "hosts"  # a folder, with a numbered folder for each host

# In a host's folder, beside the files that its medium stores.
HOST_RECORD = "host.json"
TAGS = "tags.json"
INDEX = "index.npz"
SEGMENTS = "segments.npz"
VARIANTS = "variants.db"
