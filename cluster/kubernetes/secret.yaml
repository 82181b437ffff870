# The store's credentials, which the pods get as environment variables. Keep a filled-in copy out
# of version control, or create it without a file:
#   kubectl create secret generic dmsms-store --from-env-file=credentials.env
apiVersion: v1
kind: Secret
metadata:
  name: dmsms-store
stringData:
  AWS_ACCESS_KEY_ID: replace-me
  AWS_SECRET_ACCESS_KEY: replace-me
  AWS_DEFAULT_REGION: us-east-1
  # AWS_ENDPOINT_URL: https://s3.example.com   # for a server other than Amazon's
